"""The names and colours that Connectome Workbench keeps in the header of a label volume."""

from contextlib import suppress
from xml.etree import ElementTree

from ggmviewer.brain.labels import Labelling
from ggmviewer.formats.files.source import LabelTable

CODE = 30  # among NIfTI's extensions
_CHANNELS = ("Red", "Green", "Blue")


def read_table(xml: bytes) -> LabelTable:
    """The first map's table. It is empty if the extension has none, or is damaged."""
    with suppress(ElementTree.ParseError, KeyError, ValueError, OverflowError, LookupError):
        table = ElementTree.fromstring(xml.rstrip(b"\0")).find("VolumeInformation/LabelTable")
        return {
            int(label.attrib["Key"]): (
                label.text or "",
                tuple(round(255 * float(label.attrib[name])) for name in _CHANNELS),
            )
            for label in (() if table is None else table.iter("Label"))
        }
    return {}


def table_xml(labelling: Labelling) -> bytes:
    root = ElementTree.Element("CaretExtension")
    volume = ElementTree.SubElement(root, "VolumeInformation", Index="0")
    table = ElementTree.SubElement(volume, "LabelTable")
    ElementTree.SubElement(table, "Label", Key="0", Red="1", Green="1", Blue="1", Alpha="0").text = "???"
    for key, name, colour in zip(labelling.keys, labelling.names, labelling.colours, strict=True):
        shares = {channel: f"{value / 255:.6f}" for channel, value in zip(_CHANNELS, colour, strict=True)}
        label = ElementTree.SubElement(table, "Label", {"Key": str(key), **shares, "Alpha": "1"})
        label.text = "".join(filter(str.isprintable, name))
    ElementTree.SubElement(volume, "VolumeType").text = "Label"
    return ElementTree.tostring(root, "UTF-8", xml_declaration=True)
