/* The bases of Newton's systems. A link whose loop is linear is eliminated exactly. The voltages of the twigs
 * that are left may then give way to potentials, in which a loop of any length has two terms.
 *
 * All of it is read from the tape. Whatever is misread there costs sparsity, and never the solution. */
#include "solver/method/basis.h"

#include <math.h>

/* A twig's unknown, in volts, is `sign` times the potential below it less that above. */
typedef struct {
    int32_t above; /* The unknown of the nearest twig towards the root that has a potential, or -1. */
    double sign;   /* 0 for an unknown that has none. */
} Perch;

/* Whether the unknown is that of a twig, or with `of_twig` false, that of a link. A dummy derivative is
 * neither. */
static bool is_unknown_of(const System *system, int32_t unknown, bool of_twig) {
    const cph_model *const model = system->recording->model;
    return unknown < model->unknowns && !cph_is_dummy(model, unknown) &&
           cph_edge(model, cph_edge_of(model, unknown)).is_twig == of_twig;
}

/* The same, and it fixes that edge's voltage. */
static bool is_voltage_of(const System *system, int32_t unknown, bool of_twig) {
    const cph_model *const model = system->recording->model;
    return is_unknown_of(system, unknown, of_twig) &&
           fixes_voltage(cph_edge(model, cph_edge_of(model, unknown)).unknown);
}

/* The coefficient of a link's own unknown in its loop; or 0, if the loop has more than twigs and sources. */
static double link_pivot(const System *system, int32_t row) {
    const Equations *const equations = &system->equations;
    double pivot = 0;
    if (!is_voltage_of(system, row, false))
        return 0;
    EACH_ENTRY(p, equations->sums, row) {
        const int32_t input = equations->sums.index[p] - 1;
        if (input == row)
            pivot = equations->sums.value[p];
        else if (input >= equations->one || (input >= system->size && input < equations->inputs) ||
                 (input >= 0 && input < system->size && is_voltage_of(system, input, false)))
            return 0;
    }
    return pivot;
}

/* The outputs give each potential as its parent's, plus or minus a twig's voltage. */
static Perch *find_perches(const System *system) {
    const Recording *const recording = system->recording;
    const cph_model *const model = recording->model;
    const Tape *const tape = &recording->tape;
    Perch *const perches = NEW(Perch, system->size);
    int32_t *const twig_at =
        NEW(int32_t, tape->records.count); /* One more than the unknown, as is the next. */
    int32_t *const lowest = NEW(int32_t, tape->records.count);
    bool *const is_potential = NEW(bool, tape->records.count);
    for (int32_t k = 0; k < system->size; k++)
        if (is_voltage_of(system, k, true) && recording->shunt[k] != 0)
            twig_at[recording->v[cph_edge_of(model, k)]] = k + 1;
    for (int32_t k = 0; k < model->nodes; k++)
        is_potential[recording->e[k]] = true;
    for (cph_node node = 0; node < tape->records.count; node++) {
        const Record *const record = &tape->records.at[node];
        const bool is_sum = record->op == CPH_ADD || record->op == CPH_SUBTRACT;
        if (!is_potential[node] || (!is_sum && record->op != CPH_SHIFT && record->op != CPH_FLIP))
            continue;
        const int32_t twig = twig_at[is_sum ? record->b : record->a];
        const bool is_new = twig && perches[twig - 1].sign == 0;
        if (is_new)
            perches[twig - 1] =
                (Perch){lowest[record->a] - 1, record->op == CPH_ADD || record->op == CPH_SHIFT ? 1 : -1};
        lowest[node] = is_new ? twig : lowest[record->a];
    }
    FREE_ALL(twig_at, lowest, is_potential);
    return perches;
}

/* Drops from the last line what is only left over from terms that cancel. */
static void end_line(SparseBuilder *builder) {
    const int32_t first = builder->start.at[builder->start.count - 1];
    const int32_t count = builder->index.count - first;
    const double largest = count ? cph_largest(builder->value.at + first, count) : 0;
    int32_t kept = first;
    for (int32_t p = first; p < builder->index.count; p++) {
        builder->where[builder->index.at[p]] = -1;
        if (fabs(builder->value.at[p]) > cph_leftover * largest) {
            builder->index.at[kept] = builder->index.at[p];
            builder->value.at[kept++] = builder->value.at[p];
        }
    }
    builder->index.count = builder->value.count = kept;
    cph_builder_end_line(builder);
}

typedef struct {
    const System *system;
    double *pivots;  /* By unknown; 0 unless it is eliminated. */
    int32_t *column; /* By unknown that is not. */
    Perch *perches;  /* May be null. */
    bool is_scaled;  /* A column is in volts or amperes, which makes a network of R, L and C symmetric. */
} Layout;

static void add_unknown(const Layout *layout, SparseBuilder *builder, int32_t unknown, double factor) {
    const Perch perch =
        layout->perches && layout->perches[unknown].sign != 0 ? layout->perches[unknown] : (Perch){-1, 1};
    factor *= perch.sign * (layout->is_scaled ? layout->system->recording->scale[unknown] : 1);
    cph_builder_add(builder, layout->column[unknown], factor);
    if (perch.above >= 0)
        cph_builder_add(builder, layout->column[perch.above], -factor);
}

static Sparse spread_of(const Layout *layout, int32_t size) {
    const System *const system = layout->system;
    const Sparse *const sums = &system->equations.sums;
    int32_t *const unknown_at = cph_filled(system->equations.inputs, -1);
    SparseBuilder builder = cph_builder(size);
    for (int32_t k = 0; k < system->size; k++)
        unknown_at[system->place[k]] = k;
    for (int32_t input = 0; input < system->equations.inputs; input++) {
        const int32_t own = unknown_at[input];
        if (own >= 0 && layout->pivots[own] == 0)
            add_unknown(layout, &builder, own, 1);
        for (int32_t p = own >= 0 ? sums->start[own] : 0;
             own >= 0 && layout->pivots[own] != 0 && p < sums->start[own + 1]; p++)
            if (sums->index[p] >= 1 && sums->index[p] <= system->size && sums->index[p] != 1 + own)
                add_unknown(layout, &builder, sums->index[p] - 1, -sums->value[p] / layout->pivots[own]);
        end_line(&builder);
    }
    cph_free(unknown_at);
    return cph_builder_finish(&builder);
}

/* A node's row is its twig's cutset, less those of the twigs below it. */
static Sparse combination_of(const Layout *layout, int32_t size) {
    Layout plain = *layout;
    SparseBuilder builder = cph_builder(size);
    plain.is_scaled = false;
    for (int32_t k = 0; k < layout->system->size; k++) {
        if (layout->pivots[k] == 0)
            add_unknown(&plain, &builder, k, 1);
        cph_builder_end_line(&builder);
    }
    Sparse by_unknown = cph_builder_finish(&builder);
    const Sparse combination = cph_transpose(&by_unknown, NULL);
    cph_sparse_free(&by_unknown);
    return combination;
}

static Layout lay_out(const System *system, BasisKind kind, Basis *basis) {
    const Layout layout = {system, NEW(double, system->size), NEW(int32_t, system->size),
                           kind == BASIS_NODES ? find_perches(system) : NULL, kind != BASIS_EDGES};
    for (int32_t k = 0; k < system->size; k++) {
        layout.pivots[k] = kind == BASIS_EDGES ? 0 : link_pivot(system, k);
        layout.column[k] = basis->unknowns.count;
        if (layout.pivots[k] == 0)
            PUSH(basis->unknowns, k);
    }
    basis->size = basis->unknowns.count;
    return layout;
}

static void list_sums(const Layout *layout, const Change *change, Basis *basis) {
    const System *const system = layout->system;
    const Sparse *const sums = &system->equations.sums;
    const int32_t one = system->equations.one;
    Products loops = {0};
    Products spread = {0};
    for (int32_t row = 0; row < system->size; row++) {
        /* A link across a short circuit has no other term. */
        if (layout->pivots[row] != 0 && sums->start[row + 1] == sums->start[row] + 1)
            PUSH(loops, (Product){1 + row, one, one, 0});
        EACH_ENTRY(p, *sums, row)
            if (layout->pivots[row] != 0 && sums->index[p] != 1 + row)
                PUSH(loops, (Product){1 + row, sums->index[p], one, -sums->value[p] / layout->pivots[row]});
        EACH_ENTRY(p, change->spread, system->place[row])
            PUSH(spread, (Product){row, change->spread.index[p], one, change->spread.value[p]});
    }
    for (int32_t row = 0; row < basis->size; row++)
        EACH_ENTRY(p, change->combine, row)
            PUSH(basis->gather, (Flow){row, change->combine.index[p], change->combine.value[p]});
    basis->loops = cph_sums(&loops, one, 1 + system->size, false);
    basis->spread = cph_sums(&spread, one, system->size, true);
}

/* A column with few entries and no rate costs little while no other has filled it. */
static bool is_plain(const Basis *basis, int32_t column) {
    enum { MOST_ENTRIES = 4 };
    bool plain = basis->matrix.start[column + 1] - basis->matrix.start[column] <= MOST_ENTRIES;
    EACH_ENTRY(p, basis->matrix, column)
        plain &= !basis->has_rate[p];
    return plain;
}

/* A link that is eliminated first, along its own diagonal, leaves a matrix much like a nodal one. */
static void choose_order(const System *system, Basis *basis) {
    bool *const early = NEW(bool, basis->size);
    const bool is_symmetric = cph_is_symmetric(system, basis);
    for (int32_t k = 0; k < basis->size; k++)
        early[k] = (is_symmetric ? is_unknown_of : is_voltage_of)(system, basis->unknowns.at[k], false);
    bool *const first = DUPLICATE(bool, early, basis->size);
    for (int32_t k = 0; !is_symmetric && basis->kind != BASIS_EDGES && k < basis->size; k++)
        first[k] |= is_plain(basis, k);
    int32_t *const order = cph_order(&basis->matrix, first);
    cph_free(first);
    if (!is_symmetric && basis->kind != BASIS_EDGES && basis->size <= LARGE_SYSTEM)
        cph_order_by_level(&basis->matrix, order);
    basis->pivoting = (Pivoting){.order = order,
                                 .column_scale = basis->kind == BASIS_EDGES ? system->recording->scale : NULL,
                                 .threshold = 1e-5,
                                 .cancellation = basis->kind == BASIS_NODES ? 1e-14 : 0};
    if (is_symmetric) {
        const Supernodes supernodes = cph_supernodes(&basis->matrix, basis->pivoting.order);
        basis->supernodes = DUPLICATE(Supernodes, &supernodes, 1);
    }
    basis->is_link = early;
}

Basis *cph_basis(System *system, BasisKind kind) {
    if (system->bases[kind])
        return system->bases[kind];
    Basis *const basis = system->bases[kind] = NEW(Basis, 1);
    const Layout layout = lay_out(system, basis->kind = kind, basis);
    Change change = {combination_of(&layout, basis->size), spread_of(&layout, basis->size)};
    list_sums(&layout, &change, basis);
    cph_stamp_basis(system, &change, basis);
    choose_order(system, basis);
    basis->vector = cph_quads((size_t)basis->size);
    basis->scalars = NEW(double, 3 * (size_t)basis->size);
    cph_sparse_free(&change.combine);
    cph_sparse_free(&change.spread);
    FREE_ALL(layout.pivots, layout.column, layout.perches);
    return basis;
}

/* The entries that the links give to the matrix. */
static double cost_of(const System *system, BasisKind kind) {
    Basis basis = {0};
    const Layout layout = lay_out(system, kind, &basis);
    Sparse spread = spread_of(&layout, basis.size);
    double cost = 0;
    for (int32_t k = 0; k < system->size; k++)
        cost += pow(spread.start[k + 1] - spread.start[k], 2);
    cph_sparse_free(&spread);
    FREE_ALL(layout.pivots, layout.column, layout.perches, basis.unknowns.at);
    return cost;
}

/* Twigs are better conditioned, so they serve unless they cost much more. */
BasisKind cph_sparsest_basis(System *system) {
    if (system->sparsest == BASIS_COUNT)
        system->sparsest = cost_of(system, BASIS_TWIGS) > 1.3 * cost_of(system, BASIS_NODES) + 50
                               ? BASIS_NODES
                               : BASIS_TWIGS;
    return system->sparsest;
}
