// The React half of layouts/components/elements.py. A plain script, so that it is ready before Dash renders.
(() => {
  const build = (node) =>
    typeof node === "string" ? node : React.createElement(node[0], node[1], ...node.slice(2).map(build));

  let announce;
  const shellIsUp = new Promise((resolve) => (announce = resolve));

  window.spikestep = {
    shellIsUp,
    Native: ({ tree }) => {
      React.useEffect(announce, []);
      return React.useMemo(() => build(tree), [tree]);
    },
    Page: ({ children, name, fields, outlasts, files, edition }) => {
      // A new key discards what was typed into the page before.
      const key = React.useMemo(Math.random, [fields]);
      const root = React.useRef();
      React.useEffect(() => {
        const detail = { root: root.current, name, fields, outlasts, files, edition };
        window.dispatchEvent(new CustomEvent("spikestep:page", { detail }));
      }, [key]);
      return React.createElement("div", { key, ref: root, className: `page page-${name}` }, children);
    },
  };
})();
