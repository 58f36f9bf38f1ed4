"""Modules and processes that have no size, on processors that take so many of them."""

import pytest

import coop
from tests.families.tables import advice_in, message, read

pytestmark = pytest.mark.filterwarnings("error")

NAMES = [["service"], ["web"], ["api"], ["db"]]
SIZED = "service,memory\nweb,2\napi,2\ndb,3\n"
LINKS = "from,to,calls\nweb,api,4\napi,db,5\n"


@pytest.mark.parametrize("name", ["max pods", "MaxServices", "VM limit", "slots", "capacity"])
@pytest.mark.parametrize("modules", [NAMES, "name,owner\nweb,Ann\napi,Ann\ndb,Bob\n"])
def test_each_module_counts_one(modules, name):
    problem = read(modules, processors=f"node,{name}\nn1,2\nn2,2\n", links=LINKS)
    assert (problem.sizes.tolist(), problem.capacities.tolist()) == ([1, 1, 1], [2, 2])
    assert coop.solve(problem).objective == 4


@pytest.mark.parametrize(
    ("modules", "hosts", "said"),
    [
        (NAMES, "node,memory\nn1,64\n", "add the sizes"),
        (NAMES, "node,capacity (GB)\nn1,64\n", "add the sizes"),
        (NAMES, "node,pods\nn1,2\n", "add the sizes"),
        (NAMES, "node,zone\nn1,east\n", "add the capacities"),
        (NAMES, "node,max pods,memory\nn1,3,64\n", "'memory' is not in the other table"),
        (SIZED.replace("memory", "replicas"), "node,max pods\nn1,9\n", "a column of the same name"),
        ([["cache"], *NAMES[1:]], "node,max pods\nn1,9\n", "'cache' may be a module"),
        ([["Services"], *NAMES], "node,max pods\nn1,9\n", "'Services' may be a module"),
        (SIZED, "Hosts,Limits\nnode,memory\nn1,9\nn2,9\n", "if this row is the header"),
    ],
)
def test_nothing_else_is_taken_for_a_count(modules, hosts, said):
    assert said in message(modules, processors=hosts, links=LINKS)


def test_a_count_beside_a_size_is_a_second_capacity_unless_all_fit():
    tables = {"processors": "node,memory,max pods\nn1,9,2\nn2,8,1\n", "links": LINKS}
    offered = [*advice_in(message(SIZED, **tables)), {"columns": {"capacity": "max pods"}}]
    problems = [read(SIZED, **tables, **each) for each in offered]
    assert [(each.sizes.tolist(), each.capacities.tolist()) for each in problems] == [
        ([2, 2, 3], [9, 8]),
        *[([1, 1, 1], [2, 1])] * 2,
    ]
    roomy = read(SIZED, processors="node,memory,max pods\nn1,9,110\n", links=LINKS)
    assert roomy.sizes.tolist() == [2, 2, 3]


@pytest.mark.parametrize(
    ("processes", "hosts"),
    [
        ("pod,from,to\na,n1,n2\nb,n2,n1\n", "node,max pods\nn1,1\nn2,1\n"),
        ("pod,from,to\na,n1,n2\nb,n2,n1\n", "node,slots\nn1,1\nn2,1\n"),
        ("vm,from,to,cpu\na,n1,n2,1\nb,n2,n1,3\n", "host,cpu,Max VMs\nn1,8,1\nn2,8,1\n"),
    ],
)
def test_processes_on_full_processors_cannot_swap(processes, hosts):
    assert coop.solve(read(processes, processors=hosts)).objective == 1


def test_only_a_column_of_processors_is_offered_as_the_last_placement():
    processes, hosts = "vm,from,next,cpu\na,1,2,5\nb,2,2,3\n", "host,cpu\n1,8\n2,8\n"
    [offered] = advice_in(message(processes, processors=hosts))
    assert read(processes, processors=hosts, **offered).final.tolist() == [1, 1]
