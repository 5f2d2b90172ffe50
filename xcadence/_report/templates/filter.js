// Narrow the list of subjects. The form stays hidden where scripts do not run.
const form = document.getElementById("filter");
if (form) {
  const lines = document.querySelectorAll(".sensors summary");
  form.hidden = false;
  form.onsubmit = (event) => event.preventDefault();
  form.oninput = () => {
    const text = form.elements.text.value.trim().toLowerCase();
    for (const line of lines) {
      const isNamed = line.firstElementChild.textContent.toLowerCase().includes(text);
      const isWanted = !form.elements.doubtful.checked || line.querySelector("mark");
      line.parentElement.hidden = !(isNamed && isWanted);
    }
  };
}
