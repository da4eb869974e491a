"""What calamine does not tell about a workbook, found by a quick pass over each format.

It gives an error, or a formula without a value, as an empty cell. It gives no number formats and no hidden
rows. And it allocates the rectangle around a sheet's cells unchecked, which can abort the process.
"""

from riskfair.files.prescan import compound, ods, xls, xlsb, xlsx
from riskfair.files.prescan.archive import Archive
from riskfair.files.prescan.findings import Scan, Scanner

__all__ = ["Scan", "Scanner", "scanner_of"]


def scanner_of(data: bytes) -> Scanner:
    """The content tells the format, since an extension may be wrong."""
    if data.startswith(compound.SIGNATURE):
        return xls.scanner(compound.workbook_stream(data))
    archive = Archive(data)
    if xlsb.WORKBOOK in archive:
        return xlsb.scanner(archive)
    return ods.scanner(archive) if "content.xml" in archive else xlsx.scanner(archive)
