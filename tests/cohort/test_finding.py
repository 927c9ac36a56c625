import pytest

from ggmviewer.cohort.bids import find_cohort, find_kinds
from ggmviewer.cohort.listing import read_list
from ggmviewer.errors import InputError

MNI = "space-MNI152NLin2009cAsym"
FMRIPREP = [
    f"task-rest_{MNI}_res-2_desc-preproc_bold.nii.gz",
    f"task-rest_{MNI}_res-2_desc-preproc_bold.json",
    f"task-rest_{MNI}_res-2_desc-brain_mask.nii.gz",
    f"task-rest_{MNI}_res-2_boldref.nii.gz",
    f"task-rest_{MNI}_desc-preproc_bold.nii.gz",
    f"task-nback_{MNI}_res-2_desc-preproc_bold.nii.gz",
    "task-rest_space-fsLR_den-91k_bold.dtseries.nii",
    "task-rest_hemi-L_space-fsaverage5_bold.func.gii",
    "task-rest_hemi-R_space-fsaverage5_bold.func.gii",
    "task-rest_desc-confounds_timeseries.tsv",
]


def touch(folder, subjects, names, session=None):
    for subject in subjects:
        levels = [f"sub-{subject}", *[f"ses-{session}"] * bool(session)]
        (func := folder.joinpath(*levels, "func")).mkdir(parents=True, exist_ok=True)
        for name in names:
            (func / "_".join([*levels, name])).touch()
    return folder


def test_each_kind_that_is_listed_can_be_selected_as_printed(tmp_path):
    touch(tmp_path, ["1", "2", "10"], FMRIPREP)
    with pytest.raises(InputError, match="5 kinds") as refusal:
        find_cohort(tmp_path)
    lines = str(refusal.value).splitlines()[1:]
    chosen = [find_cohort(tmp_path, line.partition("(")[0].split()[1:]) for line in lines]
    assert len({cohort.runs for cohort in chosen}) == 5
    assert all(list(cohort.subjects) == ["1", "2", "10"] and len(cohort.runs) == 3 for cohort in chosen)


def test_runs_come_with_their_partner_mask_and_confounds(tmp_path):
    for session in "ab":
        touch(tmp_path, ["01", "02"], FMRIPREP, session)
    (tmp_path / "sub-03" / "anat").mkdir(parents=True)
    cohort = find_cohort(tmp_path, ["space=fsaverage5"])
    assert [[file.name.split("_")[3] for file in run.files] for run in cohort.runs] == [["hemi-L", "hemi-R"]] * 4
    assert cohort.runs[1].confounds.name == "sub-01_ses-b_task-rest_desc-confounds_timeseries.tsv"
    assert cohort.notes == ("No such run was found for sub-03.",)
    volumes = find_cohort(tmp_path, ["task=rest,nback", "res=02", "ses=a", "subject=sub-02"])
    assert volumes.describe() == "1 subject with 2 runs, 1 brain mask and 1 table of confounds"


def test_xcpd_runs_are_neither_counted_nor_cleaned_twice(tmp_path):
    kind = "space-fsLR_den-91k_desc-denoised_bold.dtseries.nii"
    names = [f"task-rest_run-1_{kind}", f"task-rest_run-2_{kind}", f"task-rest_{kind}"]
    names += ["task-rest_run-1_space-fsLR_seg-Gordon_den-91k_stat-mean_timeseries.ptseries.nii"]
    cohort = find_cohort(touch(tmp_path, ["01"], [*names, "task-rest_run-1_desc-confounds_timeseries.tsv"]))
    assert [(run.name, run.confounds) for run in cohort.runs] == [(f"sub-01_{name}", None) for name in names[:2]]
    assert "only join numbered runs" in cohort.notes[0]
    assert find_cohort(tmp_path, ["seg=Gordon"]).runs[0].name.endswith("ptseries.nii")


@pytest.mark.parametrize(
    ("terms", "message"),
    [(["task=movie"], "task: nback, rest"), (["colour=red"], "the keys"), (["rest"], "such as task=rest")],
)
def test_a_selection_that_matches_nothing_names_the_choices(tmp_path, terms, message):
    with pytest.raises(InputError, match=message):
        find_kinds(touch(tmp_path, ["01"], FMRIPREP), terms)


def test_a_folder_without_runs_points_to_the_one_with_them(tmp_path):
    touch(tmp_path / "derivatives" / "fmriprep", ["01"], FMRIPREP)
    with pytest.raises(InputError, match=r"Try .*fmriprep"):
        find_cohort(tmp_path)
    with pytest.raises(InputError, match="could not be read"):
        find_cohort(tmp_path / "absent")


@pytest.fixture
def listed(tmp_path):
    (tmp_path / "données").mkdir()
    for name in ("a 1.nii", "lh.b.mgz", "rh.b.mgz", "a.tsv"):
        (tmp_path / "données" / name).touch()

    def read(text, encoding="utf-8", terms=()):
        (tmp_path / "list.csv").write_bytes(text.encode(encoding))
        return read_list(tmp_path / "list.csv", terms)

    return read


PLAIN = "subject,file,confounds\n007,données/a 1.nii,données/a.tsv\nb,données/lh.b.mgz,\nb,données/rh.b.mgz,n/a\n"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (PLAIN, "utf-8-sig"),
        (PLAIN.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        ("sep=;\nMy study;;\n;;\n" + PLAIN.replace(",", ";").replace("s/a", "s\\a"), "cp1252"),
        (PLAIN.replace("subject,file", " Participant ID , File").replace("007", '="sub-007"'), "utf-8"),
        (PLAIN.replace("é", "e\u0301") + "Exported on Monday\n", "utf-8"),
        (
            "file,age,subject,confounds\ndonnées/rh.b.mgz,9,b\ndonnées/a 1.nii,8,007,données/a.tsv\n"
            "données/lh.b.mgz,9,b",
            "utf-8",
        ),
    ],
)
def test_a_list_reads_as_people_save_it(listed, tmp_path, text, encoding):
    folder = tmp_path / "données"
    assert [(run.subject, run.files, run.confounds) for run in listed(text, encoding).runs] == [
        ("007", (folder / "a 1.nii",), folder / "a.tsv"),
        ("b", (folder / "lh.b.mgz", folder / "rh.b.mgz"), None),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,scan\n1,a.nii\n", "no header with the columns subject and file"),
        ("subject,file\n", "lists no files"),
        ("subject,file\n1,a.nii\n2,\n", "Row 2 .* has no file"),
        ("subject,file\n1,a.nii\n,b.nii\n", "Row 2 .* has no subject"),
        ("subject,file\n1,a.nii\n1,./a.nii\n", "a second time"),
        ("subject,file\n../up,a.nii\n", "Use letters and digits"),
        ("subject,file\nab,a.nii\nAB,b.nii\n", "Spell each in one way"),
        ("subject,file\n1,a,b.nii\n", "more cells than the header"),
    ],
)
def test_a_faulty_list_is_refused_with_the_row(listed, text, message):
    with pytest.raises(InputError, match=message):
        listed(text)


def test_subjects_of_a_list_can_be_selected(listed):
    assert list(listed(PLAIN, terms=["sub=b"]).subjects) == ["b"]
    with pytest.raises(InputError, match="no subject c"):
        listed(PLAIN, terms=["sub=c"])
