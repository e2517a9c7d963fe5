#!/usr/bin/env python3
"""Run a command in tmux, press keys, and save the terminal as a PNG.

Needs tmux, the DejaVu fonts, and `pip install pyte pillow`.
"""

import argparse
import os
import shlex
import subprocess
import time

import pyte
from PIL import Image, ImageDraw, ImageFont

WIDTH, HEIGHT, MARGIN = 9, 18, 8
FOREGROUND, BACKGROUND = "d4d7dc", "15171c"
NAMED = {
    "black": "15171c", "red": "e05561", "green": "8cc265", "brown": "e5c07b", "blue": "4aa5f0",
    "magenta": "c162de", "cyan": "56c8d8", "white": "d4d7dc", "brightred": "ff616e", "brightwhite": "ffffff",
}
QUADRANTS = " ▘▝▀▖▌▞▛▗▚▐▜▄▙▟█"
EIGHTHS = " ▁▂▃▄▅▆▇"
BRAILLE_DOTS = [(0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3)]


def capture(command: list[str], columns: int, rows: int, keys: list[str]) -> pyte.Screen:
    def tmux(*words: str) -> str:
        server = ["tmux", "-u", "-f", os.devnull, "-L", f"screenshot-{os.getpid()}"]
        return subprocess.run([*server, *words], check=True, capture_output=True, text=True).stdout

    tmux("new-session", "-d", "-x", str(columns), "-y", str(rows), shlex.join(["env", "COLORTERM=truecolor", *command]))
    try:
        time.sleep(0.7)
        for key in keys:
            tmux("send-keys", key)
            time.sleep(0.08)
        time.sleep(0.2)
        text = tmux("capture-pane", "-p", "-e", "-N")
    finally:
        tmux("kill-server")
    screen = pyte.Screen(columns, rows)
    pyte.Stream(screen).feed(text.rstrip("\n").replace("\n", "\r\n"))
    return screen


def draw_symbol(draw: ImageDraw.ImageDraw, x: int, y: int, symbol: str, colour: str, font: ImageFont.FreeTypeFont) -> None:
    """Blocks are drawn as shapes, as terminals do, so that they meet with no seam."""
    if symbol in QUADRANTS:
        for place in range(4):
            if QUADRANTS.index(symbol) >> place & 1:
                left, right = [(0, WIDTH // 2), (WIDTH // 2, WIDTH)][place % 2]
                top = place // 2 * HEIGHT // 2
                draw.rectangle([x + left, y + top, x + right - 1, y + top + HEIGHT // 2 - 1], colour)
    elif symbol in EIGHTHS:
        draw.rectangle([x, y + HEIGHT - HEIGHT * EIGHTHS.index(symbol) // 8, x + WIDTH - 1, y + HEIGHT - 1], colour)
    elif "\u2800" <= symbol <= "\u28ff":
        for bit, (across, down) in enumerate(BRAILLE_DOTS):
            if ord(symbol) >> bit & 1:
                left, top = x + 1 + across * WIDTH // 2, y + 1 + down * HEIGHT // 4
                draw.rectangle([left, top, left + 2, top + 2], colour)
    else:
        draw.text((x, y), symbol, colour, font)


def render(screen: pyte.Screen) -> Image.Image:
    fonts = [ImageFont.truetype(name, 15) for name in ("DejaVuSansMono.ttf", "DejaVuSansMono-Bold.ttf")]
    image = Image.new("RGB", (screen.columns * WIDTH + 2 * MARGIN, screen.lines * HEIGHT + 2 * MARGIN), f"#{BACKGROUND}")
    draw = ImageDraw.Draw(image)
    for row in range(screen.lines):
        for column in range(screen.columns):
            cell = screen.buffer[row][column]
            pair = [(cell.fg, FOREGROUND), (cell.bg, BACKGROUND)]
            colours = ["#" + (default if name == "default" else NAMED.get(name, name)) for name, default in pair]
            ink, paper = reversed(colours) if cell.reverse else colours
            x, y = MARGIN + column * WIDTH, MARGIN + row * HEIGHT
            draw.rectangle([x, y, x + WIDTH - 1, y + HEIGHT - 1], paper)
            is_line = "\u2500" <= cell.data <= "\u257f"
            draw_symbol(draw, x, y, cell.data or " ", ink, fonts[cell.bold and not is_line])
    return image


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output")
    parser.add_argument("--size", default="160x50")
    parser.add_argument("--keys", default="", help="tmux key names, with spaces between")
    parser.add_argument("command", nargs="+")
    options = parser.parse_args()
    columns, rows = map(int, options.size.split("x"))
    render(capture(options.command, columns, rows, options.keys.split())).quantize(128).save(options.output, optimize=True)


if __name__ == "__main__":
    main()
