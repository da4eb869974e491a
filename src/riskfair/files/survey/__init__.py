"""What calamine does not tell about a workbook, found by a quick pass over each format.

It gives an error, or a formula without a value, as an empty cell. It gives no number formats and no hidden
rows. And it allocates the rectangle around a sheet's cells unchecked, which can abort the process.
"""

from riskfair.files.survey import compound, ods, xls, xlsb, xlsx
from riskfair.files.survey.archive import Archive
from riskfair.files.survey.findings import Survey, Surveyor

__all__ = ["Survey", "Surveyor", "surveyor_of"]


def surveyor_of(data: bytes) -> Surveyor:
    """The content tells the format, since an extension may be wrong."""
    if data.startswith(compound.SIGNATURE):
        return xls.surveyor(compound.workbook_stream(data))
    archive = Archive(data)
    if xlsb.WORKBOOK in archive:
        return xlsb.surveyor(archive)
    return ods.surveyor(archive) if "content.xml" in archive else xlsx.surveyor(archive)
