"""Record a release's surface and model files. Run it with that release installed.

python tests/released/record.py COMMIT DATA_FOLDER
"""

import json
import sys
import warnings
from pathlib import Path

import stored_models
import surface

import targetfactor as tf


def write(path, facts):
    """One line to a fact."""
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in sorted(facts.items())]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    folder = Path(__file__).parent / sys.argv[1]
    folder.mkdir()  # a release is recorded once, and never rewritten
    stored_models.generate().to_csv(folder / "data.csv")
    data = stored_models.read(folder / "data.csv")
    write(folder / "surface.json", surface.describe(data))
    write(folder / "replications.json", surface.replications(Path(sys.argv[2])))
    for name in stored_models.OPTIONS | stored_models.NOWCASTS:
        stored_models.fit(name, data).save(folder / f"{name}.model")
        model = tf.load(folder / f"{name}.model")
        write(folder / f"{name}.json", stored_models.answers(name, model, data))
