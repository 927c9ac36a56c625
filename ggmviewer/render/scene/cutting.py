"""Cutting a mesh along its borders, so that every triangle lies in one parcel and no colour is blended."""

from dataclasses import dataclass, replace

import numpy as np

from ggmviewer.render.scene.bare_meshes import BareMesh

# Taubin's pair of steps straightens a zigzag without shrinking what it encloses.
_RELAXATION = (0.6, -0.6) * 10
# A border never comes nearer to a vertex than this share of the edge, so each vertex shows its own label.
_CLEARANCE = 0.12


@dataclass(frozen=True, eq=False)
class Cut:
    points: np.ndarray
    triangles: np.ndarray
    normals: np.ndarray
    sites: np.ndarray  # the site of the mesh whose colour each point takes
    borders: np.ndarray  # pairs of points
    sides: np.ndarray  # the labels on the two sides of each border
    nodes: np.ndarray  # the one that each site shows, or −1


def cut_along(mesh: BareMesh, labels: np.ndarray) -> Cut:
    """The mesh cut along the borders of labels, one per node. A slice is cut along the outline of the brain too."""
    nodes = mesh.sampler.nodes_for(labels) if mesh.sampler else mesh.nodes
    at_sites = np.append(labels, 0).astype(np.int32)[nodes]
    if mesh.beyond is None:
        return replace(cut(mesh, at_sites), nodes=nodes)
    at_sites[mesh.beyond & (nodes < 0)] = -1
    whole = cut(mesh, at_sites)
    drawn, lined = at_sites[whole.sites[whole.triangles[:, 0]]] >= 0, (whole.sides > 0).any(axis=1)
    return replace(
        whole,
        triangles=whole.triangles.compress(drawn, axis=0),
        borders=whole.borders[lined],
        sides=whole.sides[lined],
        nodes=nodes,
    )


def cut(mesh: BareMesh, labels: np.ndarray) -> Cut:
    """The mesh cut along the borders of labels, one per site. Each crossed edge gets two points, one a side."""
    edges, face_edges = mesh.edges
    crossed = np.not_equal(*labels.take(edges).T)
    ends, number = edges.compress(crossed, axis=0), np.cumsum(crossed, dtype=np.int32) - 1
    first, second, third = crossed.take(face_edges).T
    whole = ~(first | second)
    split = np.flatnonzero(~whole)
    faces, face_edges, forked = mesh.faces[split], face_edges[split], (first & second & third)[split]

    # Where two parcels meet, turn the face so that its lone corner comes first.
    turn = ((~crossed[face_edges[~forked]]).argmax(axis=1)[:, None] + [2, 0, 1]) % 3
    a, b, c = np.take_along_axis(faces[~forked], turn, axis=1).T
    ab, _, ca = number[np.take_along_axis(face_edges[~forked], turn, axis=1)].T
    forks, fork_edges = faces[forked], number[face_edges[forked]]

    alike = mesh.degrees - np.bincount(ends.ravel(), minlength=len(labels))
    share = _relax(mesh.points[ends], np.column_stack([ab, ca]), fork_edges, (alike[ends] < 2).any(axis=1))

    def with_new_points(values: np.ndarray) -> np.ndarray:
        on_edges = values[ends[:, 0]] * (1 - share) + values[ends[:, 1]] * share
        in_forks = np.repeat(on_edges[fork_edges].mean(axis=1), 3, axis=0)
        return np.concatenate([values, np.repeat(on_edges, 2, axis=0), in_forks], dtype=np.float32)

    def beside(crossing: np.ndarray, vertex: np.ndarray) -> np.ndarray:
        return len(labels) + 2 * crossing + (ends[crossing, 1] == vertex)

    corner, ahead, behind = forks.ravel(), fork_edges.ravel(), np.roll(fork_edges, 1, axis=1).ravel()
    middle = len(labels) + 2 * len(ends) + np.arange(len(corner))
    pieces = [
        (a, beside(ab, a), beside(ca, a)),
        (beside(ab, b), b, c),
        (beside(ab, b), c, beside(ca, c)),
        (corner, beside(ahead, corner), middle),
        (corner, middle, beside(behind, corner)),
    ]
    return Cut(
        with_new_points(mesh.points),
        np.concatenate([mesh.faces.compress(whole, axis=0), *map(np.column_stack, pieces)]),
        with_new_points(mesh.normals),
        np.concatenate([np.arange(len(labels)), ends.ravel(), corner]),
        np.concatenate([np.column_stack(pieces[0][1:]), np.column_stack(pieces[3][1:])]),
        labels[ends[np.concatenate([ab, ahead])]],
        mesh.nodes,
    )


def _relax(edges: np.ndarray, links: np.ndarray, forks: np.ndarray, fixed: np.ndarray) -> np.ndarray:
    """How far along its edge each crossing should lie for the border to run smoothly."""
    # Coordinates come first, so that each step works on long rows.
    start, span = (np.ascontiguousarray(each.T, np.float32) for each in (edges[:, 0], edges[:, 1] - edges[:, 0]))
    gradient = span / np.maximum(np.square(span).sum(axis=0), 1e-12) * ~fixed
    crossing = np.concatenate([links.ravel(), forks.ravel()])
    other = np.concatenate([links[:, ::-1].ravel(), len(edges) + np.arange(forks.size) // 3])
    before, after = np.arange(len(edges)), np.arange(len(edges))
    before[crossing[::-1]], after[crossing] = other[::-1], other
    share = np.full(len(edges), 0.5, np.float32)
    for step in _RELAXATION:
        at = start + share * span
        places = np.concatenate([at, at.take(forks.T, axis=1).sum(axis=1) / 3], axis=1)
        pull = (places.take(before, axis=1) + places.take(after, axis=1)) / 2 - at
        share = np.clip(share + step * (pull * gradient).sum(axis=0), _CLEARANCE, 1 - _CLEARANCE)
    return share[:, None]
