import js from "@eslint/js";

export default [
  js.configs.recommended,
  {
    rules: {
      // tsc finds undefined names, and knows the browser's and Node's globals.
      "no-undef": "off",
      "eqeqeq": "error",
      "no-var": "error",
      "prefer-const": "error",
      "no-eval": "error",
      "no-restricted-properties": [
        "error",
        ...["innerHTML", "outerHTML", "insertAdjacentHTML"].map((property) => ({
          property,
          message: "Data must stay text: build elements with dom.js.",
        })),
      ],
    },
  },
];
