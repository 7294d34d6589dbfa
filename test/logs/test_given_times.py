"""Tables of times, as people save them."""

import numpy as np
import pytest

from ukf_nespm_ros.core import InputError
from ukf_nespm_ros.logs.given_times import read_times

T = [1700000010.5, 1700000003.0]
NAMES = ["A 1.jpg", "b.jpg"]


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "t.csv").write_text(text, encoding)
    return read_times(tmp_path / "t.csv")


@pytest.mark.parametrize(
    "text",
    [
        "t,image\n1700000010.5,A 1.jpg\n1700000003,b.jpg",
        "Image;Time\r\nA 1.jpg;1700000010,5\r\n\r\nb.jpg;1700000003\r\n",
        "Dive 7, port camera\n\nimage\ttimestamp\nA 1.jpg\t1700000010500\nb.jpg\t1700000003000\n",
        "image|stamp_ns\nA 1.jpg|1700000010500000000\nimage|stamp_ns\nb.jpg|1700000003000000000",
        "image,utc\nA 1.jpg,2023-11-14T22:13:30.5Z\n# a remark\nb.jpg,2023-11-14 22:13:23",
        "image,taken\nA 1.jpg,2023-11-15T00:13:30.5+02:00\nb.jpg,2023-11-14T16:43:23-0530",
        "image,time (UTC+2)\nA 1.jpg,2023-11-15 00:13:30.5\nb.jpg,2023-11-15 00:13:23",
        "SourceFile,DateTimeOriginal\nA 1.jpg,2023:11:14 22:13:30.50Z\nb.jpg,2023:11:14 22:13:23Z",
        "date,time,image\n2023-11-14,22:13:30.5,A 1.jpg\n2023-11-14,22:13:23,b.jpg",
        "Bild;Zeit\nA 1.jpg;14.11.2023 22:13:30,5\nb.jpg;14.11.2023 22:13:23",
        "sec,nanosec,image\n1700000010,500000000,A 1.jpg\n1700000003,0,b.jpg",
        "image,Zeit (UTC +0200)\nA 1.jpg,2023-11-15 0:13:30.5\nb.jpg,20231115001323",
        "FileName,DateTimeOriginal,SubSecTimeOriginal,OffsetTimeOriginal\n"
        "A 1.jpg,2023:11:15 00:13:30,50,+02:00\nb.jpg,2023:11:15 00:13:23,,+02:00",
        '# images\n# timestamp filename\n1700000010.5 "A 1.jpg"\n1700000003 b.jpg',
        'image time\n"A 1.jpg" 1700000010.5\nb.jpg 1700000003',
        "A 1.jpg,1700000010.5\nb.jpg,1700000003",
        '# image   time\n"A 1.jpg"   1700000010.5\nb.jpg   1700000003\n',
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_every_form_gives_the_same_rows(tmp_path, text, encoding):
    given = read(tmp_path, text, encoding)
    assert given.t.tolist() == T and [cells for _, cells in given.columns] == [NAMES]


@pytest.mark.parametrize(
    "text",
    [
        "1700000010.5\n1700000003\n",
        "t\n1700000010,5\n1700000003\n",
        "2023-11-14 22:13:30.5\n2023-11-14 22:13:23\n",
    ],
)
def test_a_single_column(tmp_path, text):
    given = read(tmp_path, text)
    assert given.t.tolist() == T and not given.columns


def test_stamps_that_are_no_dates_need_a_name_and_may_state_their_unit(tmp_path):
    assert read(tmp_path, "n,t [ms]\n1,2500\n2,\n").t == pytest.approx([2.5, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("time,ping\n2023-11-14 22:13:23,17\n2023-11-14 22:13:23,18", [T[1]] * 2),
        ("exposure_time,T,taken\n0.01,12.5,2023-11-14 22:13:23", T[1:]),
        ("%time,field.header.stamp\n1700000004000000000,1700000003000000000", T[1:]),
        ("a.jpg,1700000003\nb.jpg,1700000003,x\nc.jpg,1700000003,x", [T[1]] * 3),
        ("a.jpg,\nb.jpg,1700000003\nc.jpg,0000:00:00 00:00:00", [np.nan, T[1], np.nan]),
        ("date,time,n\n2023-11-14,22:13:23,1\n2023-11-14,,2", [T[1], np.nan]),
    ],
)
def test_no_row_is_lost_and_no_other_column_is_taken_for_the_time(tmp_path, text, times):
    given = read(tmp_path, text)
    assert np.array_equal(given.t, times, equal_nan=True) and given.columns


def test_a_date_without_a_zone_is_noted(tmp_path):
    assert "taken as UTC" in read(tmp_path, "t\n2023-11-14 22:13\n").remarks[0]
    assert not read(tmp_path, "t\n2023-11-14 22:13Z\n").remarks


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "it is empty"),
        ("t,image\n", "no rows below"),
        ("a,b\n1,2\n", "no column of times"),
        ("t,image\n1700000003,a\n01/02/2024 10:00:00,b\n", "line 3: '01/02/2024 10:00:00' is nei"),
        ("t,image\n1700000003,a\n1700000004,b\n1700000004,5,b\n", "line 4: has 3 values"),
        ('t,image\n1700000003,"a\n1700000004,b\n', "quotation is not closed"),
        ("t,image\n1.7E+09,a\n", "has lost its last digits"),
        ("a.jpg 2023-11-14 10:13:23 PM\nb.jpg 2023-11-14 10:13:24 PM", "is neither"),
        ("open,close\n1700000003,1700000004\n", "open and close may each be the time"),
    ],
)
def test_what_is_unclear_is_refused_with_its_place(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, text)
