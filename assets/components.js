// The React half of layouts/components/elements.py. A plain script, so that it is ready before Dash renders.
(() => {
  /** Returns React's element for a tree, which is a text or [tag, attributes, ...children]. */
  function build(tree) {
    if (typeof tree === "string") return tree;
    const [tag, attributes, ...children] = tree;
    return React.createElement(tag, attributes, ...children.map(build));
  }

  let announce;
  const shellIsUp = new Promise((resolve) => {
    announce = resolve;
  });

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
