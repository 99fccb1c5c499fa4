require("./cases.cjs")(jest);
