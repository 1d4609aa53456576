"""`replicate`, which runs one of the paper's exercises."""

from typing import TYPE_CHECKING

from ..notes import recording
from ..options.declaration import declared
from .settings import ReplicationSettings

if TYPE_CHECKING:
    from .result import Replication


@declared(ReplicationSettings, "targetfactor.replication.result:Replication")
def replicate(settings: ReplicationSettings) -> "Replication":
    """Redo one of the paper's exercises, and set its tables and figures beside the paper's own.

    Returns
    -------
    Replication
        `tables` has the exercise's tables by name, and `save` also writes its figures.

    Examples
    --------
    >>> import targetfactor as tf
    >>> list(tf.replicate("simulation", quick=True).tables)
    ['designs', 'draws', 'noise', 'missing', 'em_path', 'targeting']
    """
    # The command's help loads this module, and must not wait for these.
    from ..report.provenance import provenance
    from .fci import fci
    from .forecasting import equity, macro
    from .result import Replication
    from .simulation import simulation

    exercises = {"simulation": simulation, "macro": macro, "equity": equity, "fci": fci}
    with recording() as notes:
        findings = exercises[settings.name](settings)
    reading = findings.reading
    return Replication(
        _findings=findings, **provenance(settings, reading, reading.series.values(), notes)
    )
