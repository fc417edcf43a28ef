"""Models of several files: on the disk, in folders and zips, and as one text."""

import codecs
import io
import os
import random
import zipfile

import pytest

import solvers
from solvers.formats import gathering, is_random, read_upload
from solvers.formats.bundle import bundled, is_bundle, unbundled
from solvers.formats.entries import entry_of
from solvers.formats.loading import FORMATS, draft_model
from solvers.formats.text import MAX_BYTES, cleaned, decoded

CELL = "#include ../parts/rates.inc\n#include ../parts/values.inc\nx'=rate\ndone\n"
FILES = {
    "cells/cell.ode": CELL,
    "parts/rates.inc": "rate=k-x\n",
    "parts/values.inc": "par k=3\n",
}
JUNK = {
    "README.md": "Solve x'=1.\n",
    "figure.png": b"\x89PNG\0\0",
    "results.bin": bytes(range(256)),
    "__MACOSX/cells/._cell.ode": b"\0\5\x16\7",
    ".git/old.ode": "y'=1\n",
}


def encoded(files):
    return [(path, one.encode() if isinstance(one, str) else one) for path, one in files.items()]


def zipped(files, method=zipfile.ZIP_DEFLATED):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", method) as archive:
        for path, content in encoded(files):
            archive.writestr(zipfile.ZipInfo(path), content, method)
    return data.getvalue()


def written(folder, files):
    for path, content in encoded(files):
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_bytes(content)
    return folder


def upload(files, **more):
    return read_upload(encoded(files), "", **more)


def test_a_file_a_folder_a_zip_and_the_text_give_one_model(tmp_path):
    folder = written(tmp_path / "all", FILES | JUNK)
    archive = zipped({f"top/{path}": one for path, one in (FILES | JUNK).items()})
    written(tmp_path, {"all.zip": archive})
    models = [solvers.load_model(p) for p in (folder / "cells/cell.ode", folder, f"{folder}.zip")]
    for model in [*models, solvers.model_from_text(models[0].origin.text)]:
        assert (model.origin.text, model.parameters[0].value) == (bundled(FILES), 3)


def test_the_first_version_of_the_container_stays_readable():
    text = (
        "spikestep-files 1\n==== a.ode\n#include b.inc\nx'=k\n==== b.inc\npar k=2\n==== c\nunread"
    )
    assert draft_model(text, "").origin.text == text.partition("\n==== c")[0]
    with pytest.raises(ValueError, match="version '2'"):
        draft_model(text.replace("1", "2", 1), "")


def test_a_single_file_stays_its_text():
    assert upload({"a.ode": "x'=-x\r\n"} | JUNK).text == "x'=-x\n"


def test_only_a_local_file_reaches_its_neighbours(tmp_path, monkeypatch):
    monkeypatch.chdir(written(tmp_path, FILES) / "cells")
    absolute = f"#include {tmp_path}/parts/values.inc\nx'=k"
    (tmp_path / "cells/values.inc").symlink_to(tmp_path / "parts/values.inc")
    for text in (CELL, absolute, "#include values.inc\nx'=k"):
        with pytest.raises(ValueError, match="missing"):
            solvers.model_from_text(text)
        assert "missing" in upload({"a.ode": text}).problem
    with pytest.raises(ValueError, match="are missing"):
        solvers.load_model(tmp_path / "cells")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_neighbour_must_be_a_regular_file(tmp_path):
    os.mkfifo(written(tmp_path, {"a.ode": "#include pipe.inc\nx'=1"}) / "pipe.inc")
    for path in (tmp_path, tmp_path / "a.ode"):
        with pytest.raises(ValueError, match="is missing"):
            solvers.load_model(path)


def test_every_missing_file_is_named_and_can_be_added_loose():
    first = upload({"cell.ode": CELL})
    assert "'../parts/rates.inc' and '../parts/values.inc' are missing" in first.problem
    second = upload({"Values.inc": "par k=3"}, entry=first.entry, begun=first.text)
    assert "The file '../parts/rates.inc' is missing" in second.problem
    whole = upload({"rates.inc": "rate=k-x"}, begun=second.text)
    assert draft_model(whole.text, "").parameters[0].value == 3


def test_namesakes_are_not_guessed_at():
    files = {"a.ode": "#include p/k.inc\nx'=k", "q/k.inc": "par k=1", "r/k.inc": "par k=2"}
    assert "could be any of 'q/k.inc' and 'r/k.inc'" in upload(files).problem
    assert upload(files | {"s/p/k.inc": "par k=4"}).draft.parameters[0].value == 4


def test_the_user_chooses_among_several_models(tmp_path):
    written(tmp_path, FILES | {"other.txt": "y'=-y\n@ total=5", "cells/second.ode": "z'=-z"})
    with pytest.warns(UserWarning, match=r"There is also 'cells/second\.ode'\. .*entry="):
        assert solvers.load_model(tmp_path).names == ("x",)
    assert solvers.load_model(tmp_path, entry="second.ode").names == ("z",)
    with pytest.raises(ValueError, match=r"no file 'third\.ode'.*Choose from 'cells/cell"):
        solvers.load_model(tmp_path, entry="third.ode")


@pytest.mark.parametrize(
    ("files", "entry"),
    [
        ({"a.txt": "y'=-y\ndone", "b.txt": "y'=-y, as the paper says"}, "a.txt"),
        ({"a.ode": "par k=1", "b.ode": "#include a.ode\nx'=k"}, "b.ode"),
        ({"a.nml": "<neuroml><cell/></neuroml>", "b.xml": "<Lems><Target/></Lems>"}, "b.xml"),
        ({"a.nml": "<neuroml><ionChannel/></neuroml>", "b": "<neuroml><cell/></neuroml>"}, "b"),
    ],
)
def test_the_entry_is_found(files, entry):
    assert entry_of(gathering.files_in_upload(encoded(files)), FORMATS, None) == entry


def with_directory_field(data, offset, value):
    """Return a zip with some bytes replaced in the first entry of its table of contents."""
    at = data.index(b"PK\1\2") + offset
    return data[:at] + value + data[at + len(value) :]


BAD_ZIPS = {
    "lies outside": lambda: zipped({"../a.ode": "x'=1"}),
    "outside the folder": lambda: zipped({"C:\\a.ode": "x'=1"}),
    "larger than the limit": lambda: zipped({"a.ode": bytes(MAX_BYTES + 1)}),
    "together": lambda: zipped({f"{i}.ode": b"#" * 6_000_000 for i in range(3)}),
    "damaged": lambda: with_directory_field(zipped({"a.ode": "#" * 10**6}), 24, b"\x09\0\0\0"),
    "cut short": lambda: zipped(FILES)[:-30],
    "needs a password": lambda: with_directory_field(zipped({"a.ode": "x'=1"}), 8, b"\1"),
    "other than deflate": lambda: zipped(FILES, zipfile.ZIP_BZIP2),
    "another zip": lambda: zipped({"inner.zip": zipped(FILES)}),
    "limit of 2,000 files": lambda: zipped(dict.fromkeys(map(str, range(2001)), "")),
    "no model": lambda: zipped({}),
}


@pytest.mark.parametrize("cause", BAD_ZIPS)
def test_a_bad_zip_is_refused(cause):
    with pytest.raises(ValueError, match=cause):
        upload({"model.zip": BAD_ZIPS[cause]()})


def test_the_limit_on_text_is_for_all_files_together():
    comment = "#" * 1_100_000
    text = "#include b.inc\nx'=1\n" + comment
    assert "2,000,000 characters" in upload({"a.ode": text, "b.inc": comment}).problem


@pytest.mark.parametrize(
    ("declared", "encoding", "mark"),
    [
        ("UTF-8", "utf-8", codecs.BOM_UTF8),
        ("UTF-16", "utf-16-le", codecs.BOM_UTF16_LE),
        ("UTF-16", "utf-16-be", b""),
        ("UTF-32", "utf-32-be", codecs.BOM_UTF32_BE),
        ("ISO-8859-2", "iso-8859-2", b""),
        ("windows-1250", "cp1250", b""),
        ("ISO-8859-1", "utf-8", b""),
    ],
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_however_a_file_is_saved_its_text_is_the_same(declared, encoding, mark, end):
    text = '<?xml version="1.0" encoding="{}"?>\n<a>Purkyně</a>\n'
    data = mark + text.format(declared).replace("\n", end).encode(encoding)
    assert cleaned(decoded(data)) == text.format("UTF-8")


def test_the_seed_reaches_the_reader_and_the_experiment():
    text = "table w % 3 0 2 ran(1)\nx'=w(1)-x\n@ total=5"
    models = [solvers.model_from_text(text, seed=seed) for seed in (1, 2, 2)]
    ends = [solvers.simulate(model, "euler", 1)["x"][-1] for model in models]
    assert ends[0] != ends[1] == ends[2]
    assert (models[1].experiment.seed, is_random(models[1])) == (2, True)
    assert not is_random(draft_model("x'=-x # ran(1)", ""))
    with pytest.raises(ValueError, match="seed must be a whole number"):
        solvers.model_from_text(text, seed=-1)


PIECES = ["==== ", "\\", "\n", "\n==== a\n", "a", "../", "/", " ", "spikestep-files 1", "\x85", "é"]


def scrambled(chance):
    return "".join(chance.choices(PIECES, k=chance.randrange(12)))


def test_any_texts_come_back_from_the_container_as_they_were():
    chance = random.Random(1)
    for _ in range(3000):
        files = {name: scrambled(chance) for name in ("a", "b/c d", "e")}
        text = bundled(files)
        assert is_bundle(text)
        assert unbundled(text) == files


def test_a_damaged_container_raises_only_a_value_error():
    chance = random.Random(2)
    for _ in range(1000):
        with pytest.raises(ValueError, match=r"\w+ \w+.*\."):
            draft_model("spikestep-files 1" + scrambled(chance) + scrambled(chance), "")


def test_a_damaged_zip_raises_only_a_value_error_that_names_the_cause():
    chance = random.Random(3)
    sound = [zipped(FILES | {"é": "a"}, m) for m in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)]
    faults = set()
    for _ in range(6000):
        data = bytearray(chance.choice(sound))
        for _ in range(chance.randint(1, 4)):
            at = chance.randrange(len(data))
            length = chance.choice([1, 1, 2, 4])
            filler = chance.choice([chance.randbytes(length), b"\xff" * length, bytes(length)])
            data[at : at + chance.choice([length] * 9 + [40])] = filler
        try:
            entry_of(gathering.files_in_zip(bytes(data)), FORMATS, None)
        except ValueError as error:
            faults.add(getattr(error, "field", error))
    assert faults <= {"source", "entry"}
