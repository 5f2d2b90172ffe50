"""Write a workbook in the plainest form that Excel opens."""

import zipfile
from datetime import datetime, timedelta
from xml.sax.saxutils import escape

_MAIN = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
_LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def _cell(value):
    if isinstance(value, datetime):
        return f'<c s="1"><v>{(value - datetime(1899, 12, 30)) / timedelta(days=1)!r}</v></c>'
    if isinstance(value, str):
        return f'<c t="inlineStr"><is><t>{escape(value)}</t></is></c>'
    return f"<c><v>{float(value)!r}</v></c>"


def save_workbook(path, sheets, dimension="A1"):
    """Write rows of numbers, text and datetimes, given by the name of their sheet."""
    listed = links = ""
    with zipfile.ZipFile(path, "w") as book:
        for n, (name, rows) in enumerate(sheets.items(), 1):
            listed += f'<sheet name="{name}" sheetId="{n}" r:id="s{n}"/>'
            links += (
                f'<Relationship Id="s{n}" Type="{_LINKS}/worksheet" Target="worksheets/{n}.xml"/>'
            )
            cells = "".join(f"<row>{''.join(map(_cell, row))}</row>" for row in rows)
            sheet = f'<dimension ref="{dimension}"/><sheetData>{cells}</sheetData>'
            book.writestr(f"xl/worksheets/{n}.xml", f"<worksheet {_MAIN}>{sheet}</worksheet>")
        top = f'<Relationship Id="b" Type="{_LINKS}/officeDocument" Target="xl/workbook.xml"/>'
        styles = '<cellXfs><xf numFmtId="0"/><xf numFmtId="22"/></cellXfs>'
        contents = f'<workbook {_MAIN} xmlns:r="{_LINKS}"><sheets>{listed}</sheets></workbook>'
        book.writestr("_rels/.rels", f"<Relationships>{top}</Relationships>")
        book.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{links}</Relationships>")
        book.writestr("xl/styles.xml", f"<styleSheet {_MAIN}>{styles}</styleSheet>")
        book.writestr("xl/workbook.xml", contents)
    return path
