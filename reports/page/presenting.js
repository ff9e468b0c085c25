// Large text for a room. The address keeps the choice, so that a link or a reload has it too.
/* exported presentingSwitch, isPresenting */

function isPresenting() {
  return document.documentElement.classList.contains("presenting");
}

function presentingSwitch() {
  const control = button({ class: "present", title: "Large text for a room (L)" }, flip, "Present");
  /** @param {boolean} isOn */
  function apply(isOn) {
    document.documentElement.classList.toggle("presenting", isOn);
    control.setAttribute("aria-pressed", String(isOn));
  }
  function flip() {
    apply(!isPresenting());
    const address = new URL(location.href);
    if (isPresenting()) address.searchParams.set("present", "");
    else address.searchParams.delete("present");
    history.replaceState(null, "", address);
    // Space should go on to play the run, and not press this button again.
    control.blur();
    layOutAgain();
  }
  apply(new URLSearchParams(location.search).has("present"));
  onKeys({ l: flip });
  return control;
}
