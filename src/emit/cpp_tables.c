/* The style for a large circuit: constant tables and loops, with all work space on the heap. */
#include "emit/cpp.h"

static void put_topology(Text *out, const Topology *topology, int32_t nodes) {
    const Forest *const forest = &topology->forest;
    Indices table = {0};
    int32_t last[3] = {0, 0, 0};
    RESERVE(table, (int64_t)topology->members.start[topology->members.lines] / 2 +
                       2 * (int64_t)topology->members.lines + nodes);
    for (int32_t link = 0; link < topology->members.lines; link++) {
        if (topology->is_twig[link])
            continue;
        push_difference(&table, link, &last[0]);
        PUSH(table, topology->members.start[link + 1] - topology->members.start[link]);
        EACH_ENTRY(p, topology->members, link)
            push_difference(&table, topology->members.index[p], &last[1]);
    }
    put(out, "\n// F, and the way from each node to its reference.\n");
    put_int_table(out, "loops", table.at, table.count);
    table.count = last[0] = last[1] = 0;
    for (int32_t k = 0; k < nodes; k++) {
        const int32_t node = forest->order[k];
        if (forest->parent[node] < 0)
            continue;
        push_difference(&table, node, &last[0]);
        push_difference(&table, forest->parent[node], &last[1]);
        push_difference(&table, forest->step[node], &last[2]);
    }
    put_int_table(out, "steps", table.at, table.count);
    cph_free(table.at);
}

/* The work space holds, for each edge, its unknown, its ports and its residual. */
static void put_work_space(Emitter *emitter) {
    Text *const out = emitter->out;
    const Dae *const dae = emitter->dae;
    const int edges = (int)emitter->circuit->edges.count;
    const int links = edges - (int)dae->topology->twig_count;
    const bool is_index1 = dae->form == FORM_INDEX1;
    putf(out,
         "template <typename T> struct Work {\n  static const std::ptrdiff_t m = %d;\n  std::vector<T> "
         "store;\n",
         edges);
    put(out, is_index1 ? "  T *x, *v, *i, *f, *dx, *dv, *di, *df;\n" : "  T *x, *v, *i, *f;\n");
    putf(out, "  explicit Work(const T *unknowns) : store(%d*static_cast<std::size_t>(m), T(0.0)) {\n",
         is_index1 ? 8 : 4);
    put(out, "    x = store.data(), v = x + m, i = v + m, f = i + m;\n");
    put(out, is_index1 ? "    dx = f + m, dv = dx + m, di = dv + m, df = di + m;\n" : "");
    putf(out, "    for (int k = 0; k < %d; k++) x[%s] = unknowns[k];\n", (int)dae->base_size,
         dae->form == FORM_REDUCED ? "unknown_edges()[k]" : "k");
    if (is_index1)
        putf(out, "    for (int k = m; k < %d; k++) dx[-1 - unknown_edges()[k]] = unknowns[k];\n",
             (int)dae->size);
    putf(out, "  }\n  void evaluate(T t, %svoid *param) {\n", is_index1 ? "const T *rates, " : "");
    if (is_index1)
        put(out, "    for (int k = 0; k < m; k++)\n      if (differential()[k]) dx[k] = rates[k];\n");
    putf(out, "    ports<T>(t, x, %s, param);\n  }\n",
         is_index1 ? "dx, v, i, dv, di" : "nullptr, v, i, nullptr, nullptr");
    putf(out, "  void balance() {\n    cphc_1::dirac(m, %d, loops(), v, i, f);\n", links);
    if (dae->size > dae->base_size)
        putf(out, "    cphc_1::dirac(m, %d, loops(), dv, di, df);\n", links);
    put(out, "  }\n};\n");
}

static void prepare(Emitter *emitter) {
    Text *const out = emitter->out;
    const Dae *const dae = emitter->dae;
    put(out, "namespace cphc_tables {\n");
    put_laws(emitter);
    put_topology(out, dae->topology, emitter->circuit->node_count);
    if (dae->size > dae->base_size)
        put_int_table(out, "differentiated", dae->row_edge + dae->base_size, dae->size - dae->base_size);
    Indices dropped = {0};
    for (int32_t edge = 0; edge < emitter->circuit->edges.count; edge++)
        if (dae->edge_unknown[edge] < 0)
            PUSH(dropped, signed_edge(edge, !dae->topology->is_twig[edge]));
    if (dropped.count)
        put_int_table(out, "sources", dropped.at, dropped.count);
    put_work_space(emitter);
    put(out, "} // namespace cphc_tables\n\n");
}

static void put_evaluation(Emitter *emitter, const char *indent) {
    putf(emitter->out, "%scphc_tables::Work<T> work(x);\n%swork.evaluate(t, %sparam);\n", indent, indent,
         emitter->dae->form == FORM_INDEX1 ? "dx, " : "");
}

static void put_residual(Emitter *emitter) {
    const Dae *const dae = emitter->dae;
    put_evaluation(emitter, "  ");
    putf(emitter->out, "  work.balance();\n  for (int k = 0; k < %d; k++) f[k] = work.f[%s];\n",
         (int)dae->base_size, dae->form == FORM_REDUCED ? "cphc_tables::unknown_edges()[k]" : "k");
    if (dae->size > dae->base_size)
        putf(emitter->out,
             "  for (int k = 0; k < %d; k++) f[%d + k] = work.df[cphc_tables::differentiated()[k]];\n",
             (int)(dae->size - dae->base_size), (int)dae->base_size);
}

static void put_outputs(Emitter *emitter) {
    Text *const out = emitter->out;
    const Dae *const dae = emitter->dae;
    const int32_t dropped = emitter->circuit->edges.count - dae->base_size;
    put_evaluation(emitter, "    ");
    put(out, "    for (int k = 0; k < edges; k++) v[k] = work.v[k], i[k] = work.i[k];\n");
    if (dropped)
        putf(out,
             "    work.balance(); // With a source's unknown at 0, its residual gives that unknown.\n"
             "    for (int k = 0; k < %d; k++) {\n      const int edge = cphc_tables::sources()[k]/2;\n"
             "      if (cphc_tables::sources()[k] %% 2) v[edge] = -work.f[edge];\n      else i[edge] = "
             "work.f[edge];\n    }\n",
             (int)dropped);
    putf(out, "    cphc_1::potentials(nodes, %d, cphc_tables::steps(), v, e);\n",
         (int)dae->topology->twig_count);
}

static void put_hamiltonian(Emitter *emitter) {
    put(emitter->out, "    return cphc_tables::energy<T>(cphc_tables::Work<T>(x).x, param);\n");
}

const CodeStyle table_style = {prepare, put_residual, put_outputs, put_hamiltonian};
