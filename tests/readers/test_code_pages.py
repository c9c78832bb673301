"""A heading of a few words is enough to tell its code page."""

import pytest

from loadlife.campaign.document import read_text

HEADINGS = [
    ("cp1250", "Obciążenie [kN];Przemieszczenie tłoka [mm]"),
    ("cp1250", "Zatížení [kN];Napětí v řezu [MPa]"),
    ("cp1250", "Đačka sila [kN];Opterećenje ležaja [MPa]"),
    ("iso8859_2", "Siła ściskająca [kN];Prędkość [mm/s]"),
    ("cp1251", "Зусилля [кН];Переміщення [мм]"),
    ("cp1251", "F [Н];L [м]"),
    ("koi8_r", "Нагрузка на палец [кН];Перемещение штока [мм]"),
    ("cp1252", "Force à vide [kN];T [°C]"),
    ("cp1252", "S [µm/m];T [°C]"),
    ("cp1252", "Presión [bar];Ø eje [mm]"),
    ("cp850", "Größe [mm];Länge [mm]"),
    ("cp1254", "Basınç [bar];Ağırlık [kg]"),
    ("cp932", "荷重 [kN];変位 [mm]"),
    ("cp932", "ひずみ [με];T [℃]"),
    ("gb18030", "载荷 [kN];位移 [mm]"),
    ("cp949", "하중 [kN];변위 [mm]"),
    ("cp950", "負載 [kN];應變 [mm]"),
]


@pytest.mark.parametrize(("page", "heading"), HEADINGS)
def test_names_come_out_as_written(page, heading, record):
    found = record(f"{heading}\n1,5;2\n2,5;3\n", saved_as=page)
    assert ";".join(f"{name} [{unit}]" for name, unit in found.units.items()) == heading


@pytest.mark.parametrize(("page", "heading"), HEADINGS)
def test_a_campaign_file_is_decoded_alike(page, heading, tmp_path):
    text = "".join(f'channel.c{n} = "{name}"\n' for n, name in enumerate(heading.split(";")))
    (tmp_path / "campaign.toml").write_bytes(text.encode(page))
    assert read_text(tmp_path / "campaign.toml") == text


def test_a_stray_byte_in_utf8_is_a_western_letter(record):
    found = record("Größe;Länge vorn;Höhe;".encode() + b"Br\xfccke\n1;2;3;4\n")
    assert list(found.values) == ["Größe", "Länge vorn", "Höhe", "Brücke"]
