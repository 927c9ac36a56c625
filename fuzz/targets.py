"""Each target takes a scratch folder, and gives a function of bytes and some bytes to start from.

Whatever the function raises, other than an InputError, is a fault.
"""

import copy
import gzip
import io
import json
import os
import zipfile
from contextlib import suppress
from pathlib import Path

import nibabel as nib
import numpy as np
from nibabel import cifti2, freesurfer, gifti

from ggmviewer.analysis.summary import describe_files, summary_rows
from ggmviewer.brain.layout import Grid
from ggmviewer.errors import InputError
from ggmviewer.formats import derivatives, spaces
from ggmviewer.formats.builtin_atlases import naming_atlases, space_name
from ggmviewer.formats.confounds import read_confounds
from ggmviewer.formats.files import names as file_names
from ggmviewer.formats.files.sniff import header_file
from ggmviewer.formats.images import label_table_path
from ggmviewer.workspace.storage.archive import load_workspace, save_workspace

SAVED = Path(__file__).parents[1] / "tests" / "saved"
_ODD_VALUES = [None, True, -1, 0, 1, 3, 2**31, 10**30, 0.5, float("nan"), "", "x", "\0", [], [0], ["x"], [[]], {}]
_ODD_ARRAYS = [
    lambda array: array[:-1],
    lambda array: array[:0],
    lambda array: array[..., :-1],
    lambda array: array[None],
    lambda array: array * 0,
    lambda array: array - 1,
    lambda array: array * np.nan,
    lambda array: array.astype(float),
    lambda array: array.astype(np.uint64),
    lambda array: array.astype(str),
]


def tables(folder):
    def read(content):
        (folder / "table.txt").write_bytes(content)
        table = read_confounds(folder / "table.txt")
        with suppress(InputError):
            table.values(table.choose(), 3)
        table.displacement(3, np.ones(3, bool))

    motion = "trans_x trans_y trans_z rot_x rot_y rot_z csf".replace(" ", "\t")
    texts = [
        f"{motion}\n" + "1\t2\t3\t.4\t5e-1\t-6\tn/a\n" * 3,
        'sep=;\nTitle\n"a";"b"\nmm;mm\n1.234,5;2\n3;#N/A\n5;6\nEnd\n',
        "# made by\n# a\tb\n1 2\n3 4\n5 6\n",
        "a,b\n-,-\n1,2\n3,4\n5,6\n",
    ]
    return read, [text.encode(encoding) for text in texts for encoding in ("utf-8", "utf-16")]


def images(folder):
    def read(content):
        (folder / "a.HEAD").write_bytes(content)
        summary_rows(describe_files([folder / "a.HEAD"]))

    data = np.arange(96, dtype=np.float32).reshape(2, 3, 4, 4) % 7
    (folder / "a.BRIK").write_bytes(data.tobytes())
    brain = cifti2.BrainModelAxis.from_surface(np.arange(3), 5, "CortexLeft")
    brain += cifti2.BrainModelAxis.from_mask(np.ones((1, 1, 3)), "ThalamusLeft", np.eye(4))
    arrays = [gifti.GiftiDataArray(frame, "time series", encoding="ASCII") for frame in data[0, :, 0]]
    arrays.append(gifti.GiftiDataArray(np.array([5, 0, 2, 3], np.int32), "node index", encoding="ASCII"))
    seeds = [kind(data, np.eye(4)).to_bytes() for kind in (nib.Nifti1Image, nib.Nifti2Image, nib.MGHImage)]
    seeds += [gzip.compress(seeds[0], mtime=0), gifti.GiftiImage(darrays=arrays).to_bytes()]
    seeds.append(nib.Cifti2Image(data.reshape(-1, 6)[:4], (cifti2.SeriesAxis(0, 1, 4), brain)).to_bytes())
    freesurfer.write_annot(folder / "annot", np.arange(6) % 2, np.array([[1, 2, 3, 0], [4, 5, 6, 0]]), ["a", "b"])
    freesurfer.write_geometry(folder / "white", np.eye(4)[:, :3], np.array([[0, 1, 2], [0, 2, 3]]), "stamp")
    freesurfer.write_morph_data(folder / "curv", np.arange(9))
    seeds += [(folder / name).read_bytes() for name in ("annot", "white", "curv")]
    attributes = {"DATASET_RANK": "3 4", "DATASET_DIMENSIONS": "2 3 4", "BRICK_TYPES": "3 3 3 3", "DELTA": "1 1 1"}
    attributes |= {"ORIGIN": "0 0 0", "ORIENT_SPECIFIC": "0 2 4"}
    head = (f"\ntype = integer-attribute\nname = {name}\ncount = 3\n {text}\n" for name, text in attributes.items())
    return read, [*seeds, "".join(head).encode(), b"#!ascii label\n2\n1 0 0 0 0\n4 0 0 0 0\n"]


def names(folder):
    (runs := folder / "sub-1" / "func").mkdir(parents=True)
    for name in ("sub-1_task-a_desc-brain_mask.nii", "sub-1_task-a_desc-confounds_timeseries.tsv"):
        (runs / name).touch()

    def read(content):
        """A file's name, and after the first line break the text of a sidecar above it."""
        name, _, sidecar = content.partition(b"\n")
        if name in (b"", b".", b"..") or b"/" in name or b"\0" in name or len(name) > 255:
            return
        (folder / "bold.json").write_bytes(sidecar)
        path = runs / os.fsdecode(name)
        for ask in ("side_in_name", "structure_in_name", "partner_beside", "mask_beside"):
            getattr(file_names, ask)(path)
        derivatives.confounds_beside(path)
        derivatives.records_beside(path)
        file_names.sidecar_tr(path)
        file_names.as_file_name(file_names.stem_of(path))
        label_table_path(header_file(path))
        spaces.mesh_in_name(path)
        spaces.whole_mesh_size(path, 10_000, 9_000)
        spaces.volume_space(Grid((2, 2, 2), np.eye(4)), path)

    files = ["sub-1_task-a_echo-1_space-MNI_bold.nii.gz", "sub-1_hemi-L_space-fsLR_den-32k_label-hipp_bold.func.gii"]
    files += ["lh.fsaverage5.mgz", "CortexRight.img", "a+tlrc.BRIK.gz", "a" * 249 + ".L.gii", "a" * 250 + ".left"]
    return read, [name.encode() + b'\n{"RepetitionTime": 2}' for name in files]


def workspaces(folder):
    oldest = SAVED / "format-1.ggm"
    save_workspace(load_workspace(oldest), folder / "today.ggm")
    originals = []
    for path in (oldest, folder / "today.ggm"):
        with zipfile.ZipFile(path) as archive:
            originals.append({name: archive.read(name) for name in archive.namelist()})

    def read(content):
        """Random bytes would only fail the zip's checksums, so each three of them make one change inside it."""
        if len(content) < 4:
            return
        members = dict(originals[content[0] % 2])
        document = json.loads(members["workspace.json"])
        places = list(_places(document))
        for start in range(1, min(len(content) - 2, 10), 3):
            parent, key = places[int.from_bytes(content[start : start + 2]) % len(places)]
            choice = content[start + 2]
            if key == "$array" and isinstance(name := parent[key], str) and name in members:
                with suppress(TypeError, IndexError, ValueError):
                    array = _ODD_ARRAYS[choice % len(_ODD_ARRAYS)](np.load(io.BytesIO(members[name])))
                    np.save(stream := io.BytesIO(), array)
                    members[name] = stream.getvalue()
            else:
                parent[key] = copy.deepcopy(_ODD_VALUES[choice % len(_ODD_VALUES)])
        with zipfile.ZipFile(folder / "a.ggm", "w") as archive:
            for name, member in (members | {"workspace.json": json.dumps(document)}).items():
                archive.writestr(name, member)
        _use(load_workspace(folder / "a.ggm"), folder)

    return read, [bytes([version, 0, place, 0]) for version in (0, 1) for place in range(0, 256, 32)]


def _places(value):
    """Every container in a document, with each of its keys."""
    for key in value if isinstance(value, dict) else range(min(len(value), 2)) if isinstance(value, list) else ():
        yield value, key
        yield from _places(value[key])


def _use(workspace, folder):
    """What opens must also work."""
    brain = workspace.brain
    assert workspace.name is not None
    assert len(brain.positions) == len(brain.layout.order) == brain.layout.count > brain.edges.max(initial=0)
    brain.layout.describe()
    for structure in brain.cortices:
        brain.vertex_nodes(structure)
    naming_atlases(brain)
    space_name(brain)
    save_workspace(workspace, folder / "again.ggm")
