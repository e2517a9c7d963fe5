const frames = [...document.querySelectorAll(".frame")];
const slider = document.getElementById("slider");
const show = () => frames.forEach((frame, index) => frame.classList.toggle("shown", index === slider.valueAsNumber));

// An address that ends in #at=NANOSECONDS shows the first screen that settles from that time on.
function followAddress() {
  const wanted = /^#at=(-?\d+)$/.exec(location.hash);
  if (wanted) {
    const index = frames.findIndex((frame) => Number(frame.dataset.ns) >= Number(wanted[1]));
    slider.value = index < 0 ? frames.length - 1 : index;
    document.getElementById("frames").scrollIntoView({ block: "center" });
  }
  show();
}

slider.hidden = frames.length < 2;
slider.addEventListener("input", show);
addEventListener("hashchange", followAddress);
document.getElementById("frames").classList.add("live");
followAddress();
