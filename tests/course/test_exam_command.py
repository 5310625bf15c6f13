"""The command `exam`: whose sheet is whose, what the files hold, and bad input."""

import re

import pytest

from tools import ROOT
from tools.book.students import archive
from tools.course.exam.__main__ import main
from tools.course.exam.bank import BANK

CLASS = ["Ann Lee,a1@example.org", "Ann Lee,a2@example.org", "Bo Wu,bo@example.org"]


@pytest.fixture
def exam(tmp_path):
    """Run the command, and return the main part of the sheets and of the key."""

    def run(rows, *options, seed=41, header="Name,Email"):
        roster = tmp_path / "roster.csv"
        roster.write_text("\n".join([header, *rows]), encoding="utf-8")
        output = tmp_path / f"run {len(list(tmp_path.iterdir()))}"
        main([f"--roster={roster}", f"--seed={seed}", f"--output={output}", *options])
        (folder,) = output.iterdir()
        pages = [folder / "sheets.html", folder / "key.html"]
        assert set(folder.iterdir()) == set(pages)
        texts = (page.read_text(encoding="utf-8") for page in pages)
        return [text.split("<main>")[1].split("</main>")[0] for text in texts]

    return run


def by_code(sheets):
    found = {}
    for page in sheets.split('<section class="page">')[1:]:
        code = re.search("<code>(.*?)</code>", page)[1]
        found[code] = found.get(code, "") + page.strip()
    return found


def problems(sheet):
    return re.findall("<article>.*?</h2>(.*?)</article>", sheet, re.S)


def test_a_sheet_depends_on_the_seed_and_its_student_alone(exam):
    first = by_code(exam(CLASS)[0])
    later = by_code(exam(["Ann Lee,a0@example.org", *reversed(CLASS)])[0])
    assert len(later) == 4 and first.items() <= later.items()
    assert len({tuple(problems(sheet)) for sheet in later.values()}) == 4
    resit = by_code(exam(CLASS, seed=42)[0])
    assert not first.keys() & resit.keys()
    assert problems(next(iter(first.values()))) != problems(next(iter(resit.values())))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Name", "{name}"),
        ("Identifier,Full name,Grade,Maximum Grade", "Participant {n},{name},,40"),
    ],
)
def test_a_late_namesake_with_no_address_changes_no_sheet(exam, capsys, header, row):
    names = "Ann Lee", "Bo Wu", "Ann Lee"
    rows = [row.format(n=n, name=name) for n, name in enumerate(names, 5101)]
    first = by_code(exam(rows[:2], header=header)[0])
    later = by_code(exam(rows, header=header)[0])
    assert len(later) == 3 and first.items() <= later.items()
    assert "2 students are called Ann Lee" in capsys.readouterr().out


def test_choosing_problems_changes_none_of_their_numbers(exam, capsys):
    both, _ = exam(CLASS, "--chapters", "2-3,", "7", "--minutes", "60")
    said = capsys.readouterr().out
    assert "2a 2b 3a 3b 7a 7b: 60 points, about 79 minutes" in said
    assert "more than the 60 minutes" in said and "You have 60 minutes.\n" in both
    some, _ = exam(CLASS, "--problems", "7B,2a")
    assert problems(some)[:2] == [problems(both)[5], problems(both)[0]]


def test_the_key_under_a_code_is_that_of_the_sheet_with_the_code(exam):
    sheets, key = exam(CLASS, "--problems", "2a", "8b")
    for code, sheet in by_code(sheets).items():
        own = key.split(f'id="{code}"')[1].split("</section>")[0]
        assert re.search(r"\w+@example.org", sheet)[0] in own
        values = re.findall(r"= (-?[\d.]+)</tex->", problems(sheet)[0])
        assert "; ".join(values).replace("-", "−") in own
        _, mu, v, r = map(float, values)
        shown = re.search(r"\(r - \\mu\)/v</tex-></nobr> = (\S+)", own)[1]
        assert float(shown.replace("−", "-")) == pytest.approx((r - mu) / v, rel=1e-3)


def test_the_sheets_hold_no_answer_and_no_seed(exam):
    sheets, key = exam(CLASS[:1], "--chapters", "2-10", seed=987654321)
    assert "987654321" in key and "987654321" not in sheets
    steps = [s for p in BANK.values() for part in p.parts for _, s in part.method]
    words = [w for step in steps for w in " ".join(step.split()).split("$")[::2]]
    words = [each for each in words if len(each) > 30]
    assert len(words) > 50
    words = [each.strip(".,;:? ") for each in words]
    assert not [each for each in words if each not in key or each in sheets]
    given = " ".join(re.findall("<th>given<td>(.*)", key))
    printed = set(re.findall(r"\d+\.\d\d+", re.sub("(?s)<pre>.*?</pre>", "", sheets)))
    assert len(printed) > 30 and printed <= set(re.findall(r"[\d.]+", given))


def test_names_and_the_title_stay_text(exam):
    text = "<i>$x$ @step {{ 7 * 7 }}</i>"
    for page in exam([f"{text},a@example.org"], "--title", text):
        assert "<i>" not in page
        assert page.count("&lt;i&gt;$x$ @step {{ 7 * 7 }}&lt;/i&gt;") >= 2


def test_two_students_never_get_the_same_numbers(exam, tmp_path):
    rows = [f"Student,s{i}@example.org" for i in range(600)]
    with pytest.raises(SystemExit, match="same numbers. Add a problem"):
        exam(rows, "--problems", "9b")
    assert [path.name for path in tmp_path.iterdir()] == ["roster.csv"]


def test_a_resit_keeps_the_first_key(tmp_path):
    roster = tmp_path / "roster.txt"
    roster.write_text("Ann Lee\n")
    for seed in 1, 2:
        main([f"--roster={roster}", f"--seed={seed}", f"--output={tmp_path}"])
    assert len(list(tmp_path.glob("exam-*/key.html"))) == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--problems", "11a"], "no problem '11a'"),
        (["--problems", "2a", "2a"], "named twice"),
        (["--problems", ","], "at least one"),
        (["--chapters", "1-4"], "not a chapter from 2 to 10"),
        (["--chapters", "5-3"], "not a chapter"),
        (["--chapters", "2", "--problems", "3a"], "not allowed with"),
        (["--title", "x" * 101], "1 to 100 characters"),
        (["--minutes", "0"], "from 1 to 999"),
        (["--seed", "1.5"], "invalid int"),
        (["--roster", "absent.csv"], "absent.csv"),
    ],
)
def test_bad_input_is_named(exam, capsys, options, message):
    with pytest.raises(SystemExit) as stop:
        exam(CLASS, *options)
    assert message in f"{stop.value} {capsys.readouterr().err}"


def test_an_empty_or_huge_roster_is_refused(exam):
    with pytest.raises(SystemExit, match="names no student"):
        exam([])
    with pytest.raises(SystemExit, match="limit is 1000"):
        exam([f"Student,s{i}@example.org" for i in range(1001)])


def test_the_list_names_every_problem_and_the_docs_its_chapter(capsys):
    main(["--list"])
    listed = capsys.readouterr().out
    docs = (ROOT / "docs" / "exams.md").read_text(encoding="utf-8")
    for problem in BANK.values():
        assert f"{problem.minutes} min  {problem.title}" in listed
        assert f"\n| {problem.chapter} | " in docs


def test_the_bank_is_not_in_the_book_or_the_students_edition(book, monkeypatch):
    monkeypatch.setattr(archive.wheel, "write_zip", lambda _, files: files)
    edition = archive.pack(book.parent, "", None)
    assert "book/index.html" in edition
    # A problem's longest stretch of plain words, as it stands in the source.
    texts = ["\n".join(part.question for part in p.parts) for p in BANK.values()]
    phrases = [max(re.split(r"[$\n]", text), key=len).strip() for text in texts]
    for name, content in edition.items():
        assert "course/" not in name
        assert not [phrase for phrase in phrases if phrase.encode() in content], name
