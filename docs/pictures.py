"""Take the manual's pictures: run the tutorial and the demo, and show their pages to Chromium."""

import os
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image, ImageChops

HERE = Path(__file__).parent.resolve()


def command(arguments, folder):
    subprocess.run([sys.executable, "-m", "targetfactor", *arguments], cwd=folder, check=True)


def follow_tutorial(folder):
    text = (HERE / "tutorial.md").read_text("utf-8")
    for name, content in re.findall(r'^```\w+ title="(.+?)"\n(.*?)^```', text, re.S | re.M):
        (folder / name).write_text(content, "utf-8")
    for line in re.findall(r"^targetfactor (.*)", text, re.M):
        if "--out" in line:
            command(shlex.split(line), folder)


def take(name, report, hidden):
    """Of the page without the elements that the selector `hidden` matches."""
    page, picture = report.with_name("shown.html"), HERE / "pictures" / f"{name}.png"
    style = f"<style>{hidden} {{ display: none }}</style>"
    page.write_text(report.read_text("utf-8") + style, "utf-8")
    flags = ["--headless", "--hide-scrollbars", "--disable-background-networking"]
    flags += ["--no-sandbox"] * (os.geteuid() == 0)
    flags += ["--window-size=960,2400", f"--screenshot={picture}"]
    subprocess.run(["chromium", *flags, page.as_uri()], check=True, capture_output=True)
    image = Image.open(picture).convert("RGB")
    _, top, _, bottom = ImageChops.invert(image).getbbox()
    image = image.crop((0, top - 20, image.width, bottom + 20))
    image.quantize(method=Image.Quantize.MAXCOVERAGE).save(picture, optimize=True)


def all_but_figure(number):
    return f"header, footer, main > :not(figure:nth-of-type({number}))"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        follow_tutorial(folder)
        command(["run", str(HERE.parent / "examples/outlook.toml"), "--out", "demo"], folder)
        take("fan", folder / "inflation/report.html", all_but_figure(1))
        take("news", folder / "growth/report.html", all_but_figure(2))
        take("tutorial", folder / "briefing/report.html", "section, details, footer")
        last_tables = "section > :not(figure, :nth-last-child(-n + 2 of .table:has(.periods)))"
        hidden = f"header, footer, main > :not(section), {last_tables}"
        take("round", folder / "rounds/november/report.html", hidden)
        but_the_fans = "section:not(#section-2), #section-2 > :not(figure)"
        take(
            "briefing",
            folder / "demo/report.html",
            f"{but_the_fans}, main > p, .summary, nav, details, footer",
        )
