"""Tables that published data sets and libraries lay out in their own way."""

import random

import networkx as nx
import pytest

from tests.support.files import counts, edges_of, read, refusal

CONTACTS = "20 1 2\n20 2 3\n40 1 2\n40 3 4\n60 1 3\n60 2 3\n80 1 2\n80 3 4"
FRIENDS = "ann bob, bob cy"


def warnings_of(content, **options):
    return " ".join(read(content, **options)[1].warnings)


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        (CONTACTS, "1 2, 2 3, 3 4, 1 3"),
        ("1385982020 454 640 MP MP\n1385982020 1 454 2BIO3 MP\n", "454 640, 1 454"),
        ("0 1 2\n0 2 3\n20 1 2\n20 3 4\n", "1 2, 2 3, 3 4"),
        ("0 1 2\n0 2 3\n0 3 4\n1 1 2\n1 3 4\n1 1 3\n2 2 3\n2 1 4\n", "1 2, 2 3, 3 4, 1 3, 1 4"),
        (
            "140 57 92 MED ADM\n160 57 91 MED MED\n160 58 91 NUR MED\n500 59 91 PAT MED",
            "57 92, 57 91, 58 91, 59 91",
        ),
        ("0,1\n1,a\na,b\n", "0 1, 1 a, a b"),
        ("0,1,2\na,b,\"{'weight': 3, 'x': 1}\"\n", "a b 3"),
        ('from,to,p,w,q\na,b,"{}",3,"{}"\n', "a b 3"),
        ("My friends\t\nExported today\t\nann\tbob\n", "ann bob"),
        ("0,1\nann,bob\nbob,cy", FRIENDS),
        ("0,1,2\nann,bob,2\nbob,cy,3", "ann bob 2, bob cy 3"),
        (",0,1,2\n0,ann,bob,2\n1,bob,cy,3", "ann bob 2, bob cy 3"),
        ("0\t1\nann\t7\nbob\t7", "ann 7, bob 7"),
        ("0,1\n1,2\n", "0 1, 1 2"),
        ("Friends report\t\nann\tbob\nbob\tcy", FRIENDS),
        ("Friends report\nann\tbob\nbob\tcy", FRIENDS),
        ("Report 2024\t\t\n\t\t\nann\tbob\t1\nbob\tcy\t1", FRIENDS),
        ("ann bob\nbob\tcy", FRIENDS),
        ("subject,predicate,object\nann,knows,bob\nbob,likes,cy", FRIENDS),
        ("Subject\tPredicate\tObject\nann\tknows\tbob\ncy\tlikes\tdi", "ann bob, cy di"),
        ("s,p,o\nann,knows,bob\nbob,likes,cy", FRIENDS),
        ("h,r,t\nann,knows,bob\nbob,likes,cy", FRIENDS),
        ("<a> <p> <b> .\n<b> <q> <c> .\n", "<a> <b>, <b> <c>"),
        ("a,b,{'weight': 3}\nb,c,{'weight': 4}", "a b 3, b c 4"),
        ("a;b;{'x': {'weight': 9}, 'weight': np.float64(3.5)}\nb;c;{}", "a b 3.5, b c"),
        ("a,b,\"{'kind': 1, 'weight': 3}\"\nb,c,{}", "a b 3, b c"),
        ("1::10::5::978300760\n2::10::3::978302109\n2::11::4::978301968", "1 10 5, 2 10 3, 2 11 4"),
        ("fe80::1 fe80::2\nfe80::2 ::1\n", "fe80::1 fe80::2, fe80::2 ::1"),
        ("std::map,std::pair\n", "std::map std::pair"),
    ],
)
def test_a_layout_gives_its_edges(content, edges):
    assert read(content)[0] == edges_of(edges)


@pytest.mark.parametrize("delimiter", [" ", ",", "\t", ";"])
@pytest.mark.parametrize("data", [True, False, ["weight"]])
def test_nodes_that_are_tuples_keep_their_text(data, delimiter):
    graph = nx.grid_2d_graph(2, 2)
    graph.add_edges_from([((1, 1), "hub"), (("a", (1, 2)), (0, 0))])
    nx.set_edge_attributes(graph, 2.5, "weight")
    edges, _ = read("\n".join(nx.generate_edgelist(graph, delimiter, data)))
    assert edges == {tuple(sorted(map(str, edge))): 2.5 if data else 1 for edge in graph.edges}


def contacts(people, tick, a_time, seed=0):
    chance, ids = random.Random(seed), range(1, people + 1)
    return [
        (time * tick, *sorted(chance.sample(ids, 2)))
        for time in range(1500 // a_time)
        for _ in range(a_time)
    ]


@pytest.mark.parametrize("rest", ["", "\tNUR\tPAT"])
@pytest.mark.parametrize(
    ("people", "tick", "a_time"),
    [(30, 20, 8), (400, 20, 500), (80, 1, 40), (700, 300, 3), (60, 7, 1)],
)
def test_a_clock_that_starts_at_zero_in_the_first_column_is_no_node(people, tick, a_time, rest):
    rows = contacts(people, tick, a_time)
    edges, report = read("".join(f"{t}\t{a}\t{b}{rest}\n" for t, a, b in rows))
    assert set(edges) == {tuple(sorted((str(a), str(b)))) for _, a, b in rows}
    assert (report.columns.time, set(edges.values())) == ("1", {1})


@pytest.mark.parametrize("nodes", [6, 12, 40, 200])
def test_a_sorted_list_with_weights_as_large_as_its_ids_is_no_list_of_contacts(nodes):
    for seed in range(4):
        chance, graph = random.Random(seed), nx.gnm_random_graph(nodes, 3 * nodes, seed)
        rows = [(a, b, chance.randint(1, nodes)) for a, b in graph.edges]
        edges, _ = read("".join(f"{a} {b} {weight}\n" for a, b, weight in rows))
        assert edges == {tuple(sorted((str(a), str(b)))): weight for a, b, weight in rows}


def test_the_guess_of_a_leading_clock_can_be_overruled():
    assert "source=1 and target=2" in warnings_of(CONTACTS)
    assert counts(CONTACTS, source=1, target=2) == (7, 8)


def test_ratings_with_no_header_get_a_warning_that_names_the_option():
    ratings = "1\t2\t5\t881250949\n2\t1\t3\t881250950\n1\t1\t4\t881250951"
    assert "two sides" in warnings_of(ratings)
    assert "bipartite=true" in warnings_of(ratings)
    assert counts(ratings, bipartite=True) == (4, 3)


@pytest.mark.parametrize(
    ("name", "two_sided"),
    [
        ("gowalla-test.txt.gz", True),
        ("amazon-ratings.tsv.gz", True),
        ("email-Eu-core.txt.gz", False),
    ],
)
def test_published_files_with_two_sides_get_that_warning(data_dir, name, two_sided):
    assert ("bipartite=true" in warnings_of((data_dir / name).read_bytes())) == two_sided


def test_a_last_name_may_cover_several_cells():
    rows = "0,0,0.0,0,0.1,0.2\n1,0,36.0,0,0.3,0.1\n1,1,77.0,0,0.2,0.2"
    content = "user_id,item_id,timestamp,state_label,features\n" + rows
    assert read(content)[0] == edges_of("left:0 right:0, left:1 right:0, left:1 right:1")
    assert counts(content, bipartite=False) == (2, 3)


def test_a_decimal_comma_is_not_taken_for_such_cells():
    assert "4 cells" in refusal("source,target,km\na,b,1,5\nb,c,2,5\n")


def test_an_id_that_a_spreadsheet_rounded_gets_a_warning():
    assert "rounded" in warnings_of("1.23457E+17,5\n5,6\n")


PATH = "a b, b c"


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        (",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0", PATH),
        ("name;a;b;c\nc;0;1;0\na;0;1;0\nb;1;0;1", PATH),
        (";a;b;c\na;;1,5;\nb;;;2\nc;;;", "a b 1.5, b c 2"),
        ("Who knows whom,,,\n\n,a,b,c\na,-,1,NA\nb,1,-,1\nc,NA,1,-", PATH),
        ('"a" "b" "c"\n"a" 0 1 0\n"b" 1 0 1\n"c" 0 1 0', PATH),
        ('"","X1","X2","X3"\n"1",0,1,0\n"2",1,0,1\n"3",0,1,0', "1 2, 2 3"),
        ("a,b,c\n0,1,0\n1,0,1\n0,1,0", PATH),
        (",0,1,2\n0,0.0,1.0,0.0\n1,1.0,0.0,1.0\n2,0.0,1.0,0.0", "0 1, 1 2"),
        (",a,b,c\na,False,True,False\nb,True,False,True\nc,False,True,False", PATH),
        (",u1,u2,u3\nm1,1,0,1\nm2,0,1,1", "m1 u1, m1 u3, m2 u2, m2 u3"),
        ("film,ann,bob,cy\nup,5,0,0\njaws,0,0,4", "up ann 5, jaws cy 4"),
        ("user,10,20,30\n1,5,,\n2,,,4\n", "1 10 5, 2 30 4"),
        ("user,1,2,3,4,5\n1,5,,,,\n2,,,4,,\n", "left:1 right:1 5, left:2 right:3 4"),
        (",b,c\na,1,0\nb,0,1", PATH),
        (",a,b,c,note\na,0,1,0,new\nb,1,0,1,\nc,0,1,0,old", PATH),
        ("Title\n,,a,b,c\n,a,0,1,0\n,b,1,0,1\n,c,0,1,0", PATH),
        (",u,v,All\nm,1,0,1\nn,0,2,2\nAll,1,2,3", "m u, n v 2"),
    ],
)
def test_a_matrix_gives_an_edge_for_each_filled_cell(content, edges):
    found, report = read(content)
    assert (found, report.format) == (edges_of(edges), "matrix")


def test_a_matrix_with_no_names_is_asked_about_if_it_could_be_edges():
    content = "0 1 0\n1 0 1\n0 1 0\n"
    assert "format=matrix" in refusal(content)
    assert read(content, format="matrix")[0] == edges_of("1 2, 2 3")
    assert read(content, format="edge-list")[1].rows == 3
    assert "cut short" in refusal("0 1 0\n1 0 1\n", format="matrix")


@pytest.mark.parametrize(
    "content",
    [
        ",source,target,weight\n0,0,1,1\n1,0,0,1\n2,1,0,0\n",
        "user,item,rating\nann,1,0\nbob,0,1\n",
        "student,course,grade\nann,101,4\nbob,102,3\n",
        "u,i,ts,label\n0,5,0,0\n1,6,36,0\n2,6,77,0\n",
        ",a,b\n0,0,1\n1,1,2\n2,2,0\n",
    ],
)
def test_a_table_of_edges_is_no_matrix(content):
    assert read(content)[1].format == "edge-list"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (",a,b,c\na,0,1,0\nb,1,0,#DIV/0!\nc,0,1,0", 'line 3: the weight "#DIV/0!"'),
        (",a,b,b\na,0,1,0\nb,1,0,1\nb,0,1,0", 'line 4: "b" names two rows'),
    ],
)
def test_a_faulty_matrix_is_refused_and_not_read_as_edges(content, message):
    assert refusal(content).startswith(message)


def test_a_wide_matrix_is_read_whole():
    graph = nx.gnm_random_graph(1100, 3000, seed=0)
    edges, report = read(nx.to_pandas_adjacency(graph, dtype=int).to_csv())
    assert set(edges) == {tuple(sorted(map(str, edge))) for edge in graph.edges}
    assert report.nodes == 1100
