import pytest

from tests.files.tables import grid, read


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("utf-16-le", "Traité"),
        ("utf-32", "Traité"),
        ("cp850", "Traité à côté"),
        ("cp1251", "Контрольная группа пациентов"),
        ("cp932", "コントロール群の患者さん"),
    ],
)
def test_encodings(encoding, name):
    assert grid(read(f"id,arm\n1,{name}\n2,{name}\n".encode(encoding)))[1] == ["1", name]


def test_a_code_page_is_found_from_the_last_line_alone():
    name = "Контрольная группа пациентов"
    assert read(f"id,arm\n1,A\n2,{name}\n".encode("cp1251")).cells["arm"].tolist() == ["A", name]


def test_names_that_no_code_page_reads_stay_different():
    table = read(b"id,arm\n" + b"1,Trait\xe9\n" * 20_000 + b"2,A\x81\n3,A\x8d\n")
    assert table.cells["arm"].nunique() == 3


def test_one_stray_byte_does_not_garble_the_rest():
    table = read("id,arm\n1,Traité à côté\n2,".encode() + b"Trait\xe9\n")
    assert table.cells["arm"].tolist() == ["Traité à côté", "Traité"]
    assert "not UTF-8" in table.caveats[0].text


def test_the_bytes_that_windows_1252_lacks_stay_different():
    ids = [b"A" + bytes([byte]) for byte in (0x81, 0x8D, 0x8F, 0x90, 0x9D)]
    table = read(("id\n" + "Traité à côté\n" * 9).encode() + b"\n".join([*ids, b"5\x80"]))
    assert (table.cells["id"].nunique(), table.cells["id"].iloc[-1]) == (7, "5€")


@pytest.mark.parametrize("name", ["Dose ½", "¼ dose", "75 mg/m²", "cm³", "Drug™", "5 ‰", "Groupe n°1"])
def test_signs_in_windows_1252(name):
    assert grid(read(f"id,arm\n1,{name}\n2,B\n".encode("cp1252")))[1] == ["1", name]


def test_chinese_is_not_taken_for_a_run_of_western_signs():
    name = read("id,arm\n1,进氟定铬进氟定\n".encode("gbk")).cells["arm"][0]
    assert len(name) == 7
