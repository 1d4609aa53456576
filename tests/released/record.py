"""Record a release's model files, their answers and its documented examples.

Run it with that release installed, and with a checkout of it in SOURCE_FOLDER:

    PYTHONPATH=tests python -m released.record COMMIT SOURCE_FOLDER
"""

import json
import shutil
import sys
import warnings
from pathlib import Path

from released import stored_models

import examples
import targetfactor as tf


def record_models(folder):
    stored_models.generate().to_csv(folder / "data.csv")
    stored_models.generate_daily().to_csv(folder / "daily.csv")
    for name in stored_models.TO_RECORD:
        data = stored_models.read(folder, name)
        stored_models.fit(name, data).save(folder / f"{name}.model")
        answers = stored_models.answers(name, tf.load(folder / f"{name}.model"), data)
        del answers["factor_cov_"]  # it would be most of the record
        lines = [f"{json.dumps(key)}: {json.dumps(answers[key])}" for key in sorted(answers)]
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def record_examples(source, folder):
    """Keep each page's examples without its prose. Those of the architecture use private names."""
    (folder / "docs").mkdir(parents=True)
    shutil.copy(source / "examples/outlook.toml", folder)
    for page in examples.pages(source):
        blocks = examples.offline_blocks(page)
        if page.name != "architecture.md" and any(map(examples.runs_offline, blocks)):
            fenced = [
                f"```{language}" + f' title="{title}"' * bool(title) + f"\n{code}```\n"
                for language, title, code in blocks
            ]
            (folder / page.relative_to(source)).write_text("\n".join(fenced), "utf-8")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    release = Path(__file__).parent / sys.argv[1]
    release.mkdir()  # a release is recorded once, and never rewritten
    record_models(release)
    record_examples(Path(sys.argv[2]), release / "examples")
