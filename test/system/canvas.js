// Reads what the page has drawn.
import { nextFrames } from "./browser.js";

/** In the light theme. */
export const LOSS_COLOR = "196,18,31";

export async function seek(page, seconds) {
  await page.$eval("#time", (slider, value) => Object.assign(slider, { value }).oninput(), seconds);
  await nextFrames(page);
}

/** Red, green and blue of each pixel that is not clear, in a box given in the window's pixels. */
export function colorsIn(canvas, box) {
  return canvas.evaluate((element, { x, y, width, height }) => {
    const { left, top } = element.getBoundingClientRect();
    const { data } = element.getContext("2d").getImageData(x - left, y - top, width, height);
    const pixels = Array.from({ length: data.length / 4 }, (_, pixel) => [...data.subarray(4 * pixel, 4 * pixel + 4)]);
    return pixels.flatMap(([red, green, blue, alpha]) => (alpha > 0 ? [[red, green, blue]] : []));
  }, box);
}

/** The words that are written on the map while `act` has it drawn anew. */
export async function wordsOnMap(page, act) {
  await nextFrames(page);
  await page.evaluate(() => {
    window.words = new Set();
    for (const canvas of document.querySelectorAll("#view canvas")) {
      canvas.getContext("2d").fillText = function (text, ...place) {
        window.words.add(text);
        CanvasRenderingContext2D.prototype.fillText.call(this, text, ...place);
      };
    }
  });
  await act();
  await nextFrames(page);
  return page.evaluate(() => [...window.words]);
}

/** What a chart's legend says of each line, with the pointer at this share of its width. */
export async function chartAt(page, chart, share) {
  const figure = page.locator("#charts figure").nth(chart);
  const { width } = await figure.locator(".u-over").boundingBox();
  await figure.locator(".u-over").hover({ position: { x: share * width, y: 20 } });
  await nextFrames(page);
  return (await figure.locator(".u-value").allTextContents()).slice(1);
}
