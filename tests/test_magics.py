import pytest
from IPython.core.error import UsageError
from IPython.core.interactiveshell import InteractiveShell


@pytest.fixture(scope="module")
def shell(tmp_path_factory):
    shell = InteractiveShell.instance(ipython_dir=str(tmp_path_factory.mktemp("ipython")))
    shell.run_line_magic("load_ext", "phylowidgets")
    yield shell
    shell.restore_sys_module_state()
    InteractiveShell.clear_instance()


@pytest.mark.parametrize(
    "cell", [">a$x\nACGT\n>{b}\nACGA\n", "2 4\na$x ACGT\n{b} ACGA\n", "   >a$x\n   ACGT\n   >{b}\n   ACGA"]
)
def test_an_alignment_is_kept_and_shown_with_its_names_untouched(shell, cell):
    shown = shell.run_cell_magic("alignment", "pair", cell)
    assert shown is shell.user_ns["pair"]
    assert (shown.names, shown.sequence("{b}")) == (("a$x", "{b}"), "ACGA")


def test_flags(shell):
    assert shell.run_cell_magic("alignment", "--alphabet protein -q", ">a\nACGT\n>b\nACGA") is None
    assert shell.user_ns["alignment"].alphabet.name == "protein"


def test_one_tree_or_a_list(shell):
    shell.run_cell_magic("newick", "", "((a:1,b_1:2):3,\n c:4);\n")
    assert (shell.user_ns["tree"].names, shell.user_ns["tree"].total_length) == (("a", "b_1", "c"), 10)
    assert len(shell.run_cell_magic("newick", "trees", "(a,b,(c,d));\n(a,c,(b,d));")) == 2


@pytest.mark.parametrize(
    ("magic", "line", "cell", "message"),
    [
        ("alignment", "kept", ">a\nACGT\n>b\nACG\n>c\nACGT", "'b' has 3 sites"),
        ("alignment", "kept", "(a,b,c);", "%%newick"),
        ("newick", "kept", ">a\nACGT\n>b\nACGT", "%%alignment"),
        ("newick", "kept", "((a,b,c);", "%%newick"),
        ("newick", "my-tree", "(a,b,c);", "cannot name a variable"),
        ("newick", "kept --colour", "(a,b,c);", "--colour"),
    ],
)
def test_a_fault_is_a_sentence_and_leaves_the_variable_alone(shell, magic, line, cell, message):
    shell.user_ns["kept"] = "before"
    with pytest.raises(UsageError, match=message):
        shell.run_cell_magic(magic, line, cell)
    assert shell.user_ns["kept"] == "before"
