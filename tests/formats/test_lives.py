import io

import openpyxl
import pytest

import symdft
from symdft import Empirical, ModelError

LIVES = Empirical((120.5, 1340), (560,))
NAMED = ", column=Hours, censored=Running"


@pytest.fixture
def read(tmp_path):
    def read(content, options=""):
        (tmp_path / "data").mkdir(exist_ok=True)
        (tmp_path / "data/lives.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        (tmp_path / "model.dft").write_text(f'toplevel A; A dist=empirical("data/lives.csv"{options});')
        return symdft.load(tmp_path / "model.dft")

    return read


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("120.5\n1340\n560+", ""),
        ("hours\r\n120,5\r\n\r\n1340\r\n560 +\r\n", ""),
        ("120,5\n1340\n560+", ', decimal=","'),
        ("Unit,Hours,Running\n# 1,120.5,0\nP2,1340,0\nP3,560,1\n", NAMED),
        ('Unit,Hours,Running\nP1,120.5,\nP2,"1,340",\nP3,560,x\n', NAMED),
        ("Report;2024\n;;\nUnit; hours ;RUNNING\nSüd;120,5;no\n;;\nP2;1.340,0;no\nP3;560;yes".encode("cp1252"), NAMED),
        ("Hours\tRunning\r120.5\tFALSE\r1\xa0340\tFALSE\r5.6E+02\tTRUE\r".encode("utf-16"), NAMED),
        ("\ufeffsep=;\nHours;Running\n120,5;F\n1340;F\n560;T\n", NAMED),
        ("time,status\n120.5,1\n1340,1\n560,0\n", ", failed=status"),
        ("time,status\n120.5,F\n1340,F\n560,S\n", ", failed=status"),
        ("1;120,5;1\n2;1340;1\n3;560;0\n", ", column=2, failed=3"),
        ("Unit,2023,2024\na,120.5,7\nb,1340,8\nc,560+,9\n", ", column=2023"),
    ],
)
def test_files_as_people_save_them(read, content, options):
    tree = read(content, options)
    assert tree["A"].lifetime == LIVES
    assert not tree.notes


@pytest.mark.parametrize(
    ("content", "options", "warning"),
    [
        ("Pump data\n\nhours\n120.5\n1340\n560+\n", "", "line 3 is taken as the header"),
        ("l20\n120.5\n1340\n560+\n", "", "line 1 is taken as the header"),
        ("hours,status\n120.5,1\n1340,1\n560+,0\n", ", column=hours", '"status" is not read'),
        ("hours,delta\n120.5,1\n1340,1\n560+,0\n", ", column=hours", "if it marks censoring"),
        ("Qty,hours\n5,120.5\n1,1340\n20,560+\n", ", column=hours", "add count="),
        ("unit,hours\na,120.5\nb,\nc,1340\nd,560+\n", ", column=hours", "the first on line 3"),
    ],
)
def test_what_is_passed_over_gets_a_warning(read, content, options, warning):
    tree = read(content, options)
    assert tree["A"].lifetime == LIVES
    assert warning in tree.notes[0]


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("120,5\n340,1\n", "", "commas may be decimal"),
        ("hours\n1,340\n560\n", "", "thousands separator"),
        ("a;hours\nx;1.340\ny;560\n", ", column=hours", "thousands separator"),
        ("hours\n120.5\n340,5\n", "", "differ in their decimal marks"),
        ("unit,hours\na,120,5\n", ", column=hours", "lives.csv:2: the row has more cells"),
        ("unit,hours\na,120\nTotal,120\n", ", column=hours", "summary"),
        ("unit,hours\na,120\n", "", "say which column"),
        ("unit,hours\na,120\n", ", column=huors", 'did you mean "hours"'),
        ("hours\nn/a\n120\n", "", 'lives.csv:2: "n/a" is not a number'),
        ("12O\n120\n", "", '"12o" is not a number'),
        ("hours\n120\n-5\n", "", "0 or more"),
        ("Hours,Running\n120,0\n130,\n", NAMED, "cannot tell"),
        ("Hours,Running\n120+,0\n", NAMED, "flagged as a failure"),
        ("hours\n", "", "no lives"),
        ("unit,hours\na,120\nMTBF,120\n", ", column=hours", "summary"),
        ("n,hours\n1.5,120\n", ", count=n", "not a count"),
        ("hours,ok\n100,1\n200,0\n", ", failed=ok, count=ok", "a column of their own"),
    ],
)
def test_doubts_are_refused(read, content, options, cause):
    with pytest.raises(ModelError) as error:
        read(content, options)
    assert cause in str(error.value)


def test_grouped_lives(read):
    tree = read("Number in State,State,End Time\n5,F,100\n20,S,200\n1,F,300\n", ", failed=State, count=1")
    assert not tree.notes
    assert symdft.solve(tree).cdf(150) == pytest.approx(5 / 26, rel=1e-12)
    with pytest.raises(symdft.LimitError, match="100,000 lives"):
        read("n,hours\n999999999999,120\n", ", count=n")


def test_what_may_be_misread_gets_a_warning(read):
    assert "700 is the sum of the others" in read("hours\n100\n200\n400\n700\n").notes[0]
    assert "parts two lives" in symdft.loads("toplevel A; A dist=empirical(120,5);").notes[0]


def test_text_reads_files_only_from_a_given_folder(tmp_path):
    (tmp_path / "lives.csv").write_text("120.5\n1340\n560+")
    text = 'toplevel A; A dist=empirical(file="lives.csv");'
    assert symdft.loads(text, folder=tmp_path)["A"].lifetime == LIVES
    with pytest.raises(ModelError, match="folder="):
        symdft.loads(text)
    with pytest.raises(ModelError, match="no file"):
        symdft.loads(text, folder=tmp_path / "elsewhere")


def workbook(*sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def test_a_number_in_a_workbook_has_no_thousands_separator(read):
    content = workbook([["Hours"], [1.234], ["120,5"]])
    assert read(content, ', decimal=","')["A"].lifetime == Empirical((1.234, 120.5))
    with pytest.raises(ModelError, match="differ in their decimal marks"):
        read(content)


def test_a_fault_on_the_first_sheet_names_the_others(read):
    with pytest.raises(ModelError, match='sheet= chooses from "Sheet", "Sheet1"'):
        read(workbook([["About"]], [["Hours"], [5]]))


def test_flags_that_are_all_empty_get_a_warning(read):
    """A workbook that no spreadsheet has saved has no values for its formulas."""
    content = workbook([["Hours", "Running"], [5, "=A2>6"], [7, "=A3>6"]])
    assert "the column of flags is empty" in read(content, NAMED).notes[0]
