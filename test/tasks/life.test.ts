import { describeLife } from "./life.js";
import { STORAGES } from "./setup.js";

for (const [name, makeStorage] of STORAGES) describeLife(name, makeStorage);
