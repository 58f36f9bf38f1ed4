"""Tables with little to go by: a list of names, a block of numbers, or no numbers at all."""

import pytest

from tests.families.tables import advice_in, message, read


def test_modules_may_be_a_single_column():
    links = "from,to\nweb,api\n"
    problem = read("service\nweb\napi\n", processors="node,max pods\nn1,2\n", links=links)
    assert (problem.module_names, problem.sizes.tolist()) == (("web", "api"), [1, 1])


@pytest.mark.parametrize("delimiter", [",", "\t", " "])
@pytest.mark.parametrize("capacities", ["8\n9\n", "8,9\n", "capacity\n8\n9\n"])
def test_numbers_alone_match_by_position(delimiter, capacities):
    tables = "9,2.5\n6,4\n9,8\n", capacities
    costs, capacities = (table.replace(",", delimiter) for table in tables)
    problem = read(costs, usage="7\n3\n5\n", resources=capacities)
    assert problem.costs.tolist() == [[9, 2.5], [6, 4], [9, 8]]
    assert (problem.usage[:, 0].tolist(), problem.capacities.tolist()) == ([7, 3, 5], [8, 9])


def test_a_header_without_numbers_is_not_taken_for_a_title():
    problem = read("pupil,choice 1,choice 2\na,Store,Clinic\nb,Clinic,Store\n", capacity=1)
    assert problem.costs.tolist() == [[1, 2], [2, 1]]


def test_a_lone_row_of_numbers_is_no_question_about_sites():
    assert message("4,7,9\n", p=1)


def test_a_count_beside_the_costs_is_no_resource():
    table = "job,Ann,Bob,orders\na,1,2,90\nb,3,4,70\nc,2,2,80\nd,4,1,60\n"
    options = {"problem": "gap", "capacity": 199}
    [offered] = advice_in(message(table, **options))
    assert read(table, **options, **offered).usage[:, 0].tolist() == [90, 70, 80, 60]


def test_a_process_is_no_remark_for_its_name_and_its_memory():
    processes = "vm,from,to,memory\na,h1,h2,512\nb,h2,h1,256\nc,h1,h1,256\nnotes,h1,h2,2048\n"
    assert len(read(processes, processors="host,memory\nh1,9000\nh2,9000\n").sizes) == 4
