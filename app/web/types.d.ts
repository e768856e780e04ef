// The types that the modules' JSDoc names. `npm run types` derives those of the API from docs/openapi.json.

type Schemas = import("../../node_modules/.rsf/openapi").components["schemas"];

type Dataset = Schemas["DatasetSummary"];
type Column = Schemas["ColumnSummary"];
type Model = Omit<Schemas["Model"], "roles"> & { roles: Roles };
type Roles = Omit<Schemas["Roles"], "time"> & { time: string | Span };
type Span = Schemas["DateSpan"];
type Job = Schemas["Job"];
type Signature = Schemas["Signature"];
type Evaluation = Schemas["EvaluateResult"];
type Notice = Partial<Schemas["Notice"]> & { message: string };
type Fault = Partial<Schemas["Fault"]>;

/** A request to train, or the part of one that is known so far. */
type Training = Partial<
  Omit<Schemas["TrainRequest"], "time" | "params" | "event_values" | "terminal_values" | "causes">
> & {
  time?: string | Span;
  params?: Record<string, unknown>;
  event_values?: string[] | null;
  terminal_values?: string[] | null;
  causes?: Schemas["UsedCause"][] | null;
};

/** What a tab of a model is given. The data set is null if it is deleted, or the model was imported. */
type Opened = { model: Model; dataset: Dataset | null; query: URLSearchParams };

/** Content for an element. False, null and undefined stand for nothing. */
type Part = Node | string | number | false | null | undefined | Part[];
type Cell = Node | string | number | null | undefined;
type Control = HTMLInputElement | HTMLSelectElement | HTMLTextAreaElement;
/** Of a select: a text, or a value and its text. */
type Choice = string | string[];
