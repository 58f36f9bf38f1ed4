"""A file of a kind that coop does not read is refused by the name of that kind."""

import pytest

import coop
from tests.inputs.files import read, saved

MATRIX = "area,N,S\na,1,2\nb,3,4\n"
FOREIGN = [
    (
        "GraphML",
        '<?xml version="1.0"?><graphml><graph><edge source="a" target="b"/></graph></graphml>',
    ),
    ("GraphML", '<!-- a > b, c -->\n<g:graphml xmlns:g="urn:g">\n\t<g:graph/>\n</g:graphml>'),
    ("GEXF", '<gexf version="1.3">\n<graph/>\n</gexf>'),
    ("KML", "<?xml version='1.0'?>\n<kml><coordinates>1,2\n3,4</coordinates></kml>"),
    ("HTML", "<!DOCTYPE html>\n<html><table><tr><td>1,5</td></tr></table></html>"),
    ("HTML", '<table border="1">\n<tr><td>a</td></tr>\n</table>'),
    ("Excel 2003", '<?xml version="1.0"?>\n<?mso-application progid="Excel.Sheet"?>\n<Workbook/>'),
    ("is XML", "<depots>\n\t<depot>a</depot>\n</depots>"),
    ("AMPL", "# depots, and costs\n\nset I := a b ;\nparam d :=\n a x\t4\n b x\t5\n;"),
    ("Pyomo", "param n := 3;\nparam d : a b :=\nx 1 2\ny 3 4;"),
    ("MathProg", "/* two\n sites */\ndata;\nparam : I : cost, cap :=\na 1, 2\nb 3, 4;\nend;"),
    ("AMPL", "param: cost :=\na 1\nb 2;"),
    ("AMPL", "set I;\nvar x{I} binary;\nminimize cost: sum{i in I} x[i];"),
    ("OPL", "// sites\nn = 2;\ncost = [[1, 2], [3, 4]];"),
    ("MiniZinc", "% sites\ncost = [| 1, 2\n | 3, 4 |];"),
    ("DOT", 'digraph "calls" {\n\ta -> b;\n\tb -> c;\n}'),
    ("GML", "graph [\n node [\n id 0\n ]\n]"),
]


@pytest.mark.parametrize(("kind", "content"), FOREIGN)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_refusal_names_the_kind(kind, content, encoding):
    name = saved("given", content.encode(encoding))
    main = saved("main", MATRIX)
    for source, options in [
        (name, {}),
        (name, {"format": "long"}),
        *((main, {role: name}) for role in ("sites", "customers", "links", "resources")),
    ]:
        with pytest.raises(coop.InputError, match=f"^given: this .*{kind}.*coop does not read"):
            coop.read(source, **options)


@pytest.mark.parametrize(
    "start",
    [
        "<area>,<N>,<S>",
        "set,N,S",
        "param id;N;S",
        "data;N;S",
        "p = 3;;\narea;N;S",
        "Costs = [1000 EUR];;\narea;N;S",
        "table 1: cost := km times rate,,\narea,N,S",
        "graph,N,S",
    ],
)
def test_a_table_is_not_taken_for_one(start):
    rows = "a,1,2\nb,3,4\n".replace(",", ";" if ";" in start else ",")
    assert read(f"{start}\n{rows}").costs == [[1, 2], [3, 4]]
