/* Coupled inductors, one group at a time.
 *
 * A group is in flux form, i = inverse(L) phi. The inverse comes from the sweep operator (Goodnight, 1979).
 * Where L is singular (k = 1), the windings that cannot be swept are those of an ideal transformer: each
 * has its current as its unknown, and the sweep gives the turns ratios. A large group would have a dense
 * inverse, so it keeps currents as unknowns, with v = Diff(L i). */
#include "base/sets.h"
#include "circuit/device.h"
#include "sparse/sparse.h"

#include <math.h>

enum { LARGEST_INVERSE = 64, MOST_ON_A_CARD = 1000 };

static const double singular_share = 1e-12;

typedef struct {
    int32_t a, b, card; /* Two inductors and a K, as elements. */
    int32_t next;       /* The next pair of the group. */
} Pair;

typedef struct {
    Lowering *lowering;
    VECTOR(Pair) pairs;
    Expr *inductance, *initial; /* By element. */
    int32_t *position;          /* By element: its number in its group, or -1. */
    /* The group in hand. */
    Indices members, cards;
    int32_t first_pair;
} Couplings;

#define EACH_PAIR(pair, couplings)                                                                           \
    for (const Pair *pair = &(couplings)->pairs.at[(couplings)->first_pair]; pair;                           \
         pair = pair->next < 0 ? NULL : &(couplings)->pairs.at[pair->next])

static Expr inductance_of(Couplings *couplings, int32_t element, Span card) {
    Lowering *const lowering = couplings->lowering;
    if (couplings->inductance[element])
        return couplings->inductance[element];
    begin_element(lowering, element);
    const Element *const inductor = lowering->element;
    Expr value = inductor->letter == 'l' ? passive_value(lowering) : 0;
    if (!value || !is_plain(value) || inductor->detail->quantity || nominal(value) < 0) {
        error_at(card,
                 "%.*s can couple only inductors that have a constant, positive value, which %.*s has not",
                 SPAN(card), SPAN(inductor->place));
        value = ZERO;
    }
    couplings->initial[element] = value == ZERO ? ZERO : initial_current(lowering);
    return couplings->inductance[element] = value;
}

static void read_card(Couplings *couplings, Names *seen, int32_t card) {
    const Netlist *const netlist = couplings->lowering->netlist;
    const Span place = netlist->elements.at[card].place;
    const Indices *const references = &netlist->elements.at[card].detail->references;
    if (references->count > MOST_ON_A_CARD)
        fatal_at(place, "%.*s passes the limit of %d inductors on one card", SPAN(place), MOST_ON_A_CARD);
    for (int32_t j = 0; j < references->count; j++) {
        for (int32_t k = 0; k < j; k++) {
            const int32_t a = netlist->references.at[references->at[k]].element;
            const int32_t b = netlist->references.at[references->at[j]].element;
            const int32_t key[] = {MIN(a, b), MAX(a, b)};
            const int32_t before = seen->keys.count;
            if (a == b || cph_names_add_copy(seen, key, sizeof key) < before)
                error_at(place, "%.*s couples %.*s and %.*s, which are %s", SPAN(place),
                         SPAN(element_name(netlist, a)), SPAN(element_name(netlist, b)),
                         a == b ? "one inductor" : "coupled already");
            else if (inductance_of(couplings, a, place) != ZERO && inductance_of(couplings, b, place) != ZERO)
                PUSH(couplings->pairs, (Pair){a, b, card, -1});
        }
    }
}

static Expr coefficient(const Couplings *couplings, int32_t card) {
    const Element *const element = &couplings->lowering->netlist->elements.at[card];
    return element->detail->value ? element->detail->value : number(element->value);
}

static Expr mutual(const Couplings *couplings, const Pair *pair) {
    const Expr product = multiply(couplings->inductance[pair->a], couplings->inductance[pair->b]);
    return multiply(coefficient(couplings, pair->card), apply(OP_SQRT, product));
}

static const char *element_list(const Netlist *netlist, const Indices *elements) {
    Text list = {0};
    for (int32_t k = 0; k < MIN(elements->count, 20); k++) {
        put_joiner(&list, k, elements->count);
        put_span(&list, element_name(netlist, elements->at[k]));
    }
    put(&list, elements->count > 20 ? " and others" : "");
    return text_string(&list);
}

static void refuse_group(const Couplings *couplings, const char *why) {
    const Netlist *const netlist = couplings->lowering->netlist;
    error_at(netlist->elements.at[couplings->cards.at[0]].place,
             "the inductance matrix of %s, coupled by %s, %s", element_list(netlist, &couplings->members),
             element_list(netlist, &couplings->cards), why);
    for (int32_t k = 0; k < couplings->cards.count; k++)
        note_at(netlist->elements.at[couplings->cards.at[k]].place, "%.*s has k = %g",
                SPAN(element_name(netlist, couplings->cards.at[k])),
                nominal(coefficient(couplings, couplings->cards.at[k])));
}

static const char *const indefinite = "is not positive definite, so the group could create energy; check the "
                                      "coefficients, and that no pair lacks one";

typedef Expr Row[LARGEST_INVERSE];

static void sweep(Row *matrix, int32_t size, int32_t pivot) {
    const Expr diagonal = matrix[pivot][pivot];
    for (int32_t j = 0; j < size; j++)
        for (int32_t k = 0; j != pivot && k <= j; k++)
            if (k != pivot)
                matrix[j][k] = matrix[k][j] =
                    subtract(matrix[j][k], multiply(matrix[j][pivot], divide(matrix[pivot][k], diagonal)));
    for (int32_t j = 0; j < size; j++)
        matrix[j][pivot] = matrix[pivot][j] = divide(j == pivot ? number(-1) : matrix[j][pivot], diagonal);
}

static void write_flux_form(const Couplings *couplings, Row *swept_matrix, const bool *swept) {
    const Indices *const members = &couplings->members;
    for (int32_t j = 0; j < members->count; j++) {
        Storage *const storage = &couplings->lowering->storage[members->at[j]];
        Expr by_flux = ZERO;
        storage->reflected = ZERO;
        for (int32_t k = 0; k < members->count; k++) {
            const Expr flux = element_leaf(OP_FLUX, members->at[k]);
            if (swept[k])
                by_flux = add(by_flux, swept[j] ? multiply(negate(swept_matrix[j][k]), flux)
                                                : multiply(swept_matrix[j][k], apply(OP_DIFF, flux)));
            else if (swept[j])
                storage->reflected =
                    subtract(storage->reflected,
                             multiply(swept_matrix[j][k], element_leaf(OP_CURRENT, members->at[k])));
        }
        *(swept[j] ? &storage->current : &storage->voltage) = by_flux;
    }
}

/* The value itself, or NaN if a tunable coefficient has taken it below the floor. */
static Expr kept_above(Expr value, Expr floor) {
    const Expr root = apply(OP_SQRT, subtract(value, floor));
    return add(multiply(root, root), floor);
}

static bool invert(const Couplings *couplings, Row *matrix) {
    const Indices *const members = &couplings->members;
    double root[LARGEST_INVERSE];
    bool swept[LARGEST_INVERSE];
    for (int32_t j = 0; j < members->count; j++) {
        for (int32_t k = 0; k < members->count; k++)
            matrix[j][k] = j == k ? couplings->inductance[members->at[j]] : ZERO;
        root[j] = sqrt(nominal(matrix[j][j]));
    }
    bool tunable = false;
    EACH_PAIR(pair, couplings) {
        const int32_t a = couplings->position[pair->a];
        const int32_t b = couplings->position[pair->b];
        matrix[a][b] = matrix[b][a] = mutual(couplings, pair);
        tunable |= !is_number(coefficient(couplings, pair->card));
    }
    for (int32_t j = 0; j < members->count; j++) {
        swept[j] = nominal(matrix[j][j]) > singular_share * root[j] * root[j];
        if (swept[j] && tunable && j > 0)
            matrix[j][j] = kept_above(
                matrix[j][j], multiply(number(singular_share), couplings->inductance[members->at[j]]));
        if (swept[j])
            sweep(matrix, members->count, j);
    }
    bool singular = false;
    for (int32_t j = 0; j < members->count; j++) {
        for (int32_t k = 0; k < members->count && !swept[j]; k++) {
            singular = true;
            if (!swept[k] && !(fabs(nominal(matrix[j][k])) <= 4 * singular_share * root[j] * root[k])) {
                refuse_group(couplings, indefinite);
                return false;
            }
        }
    }
    if (singular && tunable)
        refuse_group(couplings, "is singular, so no coefficient can be tunable");
    write_flux_form(couplings, matrix, swept);
    return !singular;
}

/* Sums L x for each member, with x from `of`. */
static Expr *times_inductance(const Couplings *couplings, Expr (*of)(const Couplings *, int32_t)) {
    Expr *const sums = NEW(Expr, couplings->members.count);
    for (int32_t k = 0; k < couplings->members.count; k++)
        sums[k] = multiply(couplings->inductance[couplings->members.at[k]],
                           of(couplings, couplings->members.at[k]));
    EACH_PAIR(pair, couplings) {
        Expr *const a = &sums[couplings->position[pair->a]];
        Expr *const b = &sums[couplings->position[pair->b]];
        *a = add(*a, multiply(mutual(couplings, pair), of(couplings, pair->b)));
        *b = add(*b, multiply(mutual(couplings, pair), of(couplings, pair->a)));
    }
    return sums;
}

static Expr initial_of(const Couplings *couplings, int32_t element) {
    return couplings->initial[element];
}

static Expr current_of(const Couplings *couplings, int32_t element) {
    (void)couplings;
    return element_leaf(OP_CURRENT, element);
}

static void write_current_form(const Couplings *couplings) {
    const int32_t size = couplings->members.count;
    Expr *const flux = times_inductance(couplings, current_of);
    Triplets entries = {0};
    for (int32_t k = 0; k < size; k++) {
        Storage *const storage = &couplings->lowering->storage[couplings->members.at[k]];
        storage->voltage = apply(OP_DIFF, flux[k]);
        storage->energy =
            multiply(number(0.5), multiply(current_of(couplings, couplings->members.at[k]), flux[k]));
        PUSH(entries, (Triplet){k, k, 1});
    }
    EACH_PAIR(pair, couplings) {
        const double k = nominal(coefficient(couplings, pair->card));
        PUSH(entries, (Triplet){couplings->position[pair->a], couplings->position[pair->b], k});
        PUSH(entries, (Triplet){couplings->position[pair->b], couplings->position[pair->a], k});
    }
    Sparse matrix = cph_assemble(&entries, size, size);
    if (cph_indefinite_at(&matrix) >= 0)
        refuse_group(couplings, "is not positive definite, which a group of more than 64 must be");
    cph_sparse_free(&matrix);
    cph_free(flux);
}

static void lower_group(Couplings *couplings, Row *matrix) {
    couplings->members.count = couplings->cards.count = 0;
    EACH_PAIR(pair, couplings) {
        const int32_t elements[] = {pair->a, pair->b, pair->card};
        for (int32_t k = 0; k < 3; k++) {
            Indices *const list = k < 2 ? &couplings->members : &couplings->cards;
            if (couplings->position[elements[k]] < 0) {
                couplings->position[elements[k]] = list->count;
                PUSH(*list, elements[k]);
            }
        }
    }
    const bool is_large = couplings->members.count > LARGEST_INVERSE;
    const int32_t errors = error_count();
    const bool has_inverse = !is_large && invert(couplings, matrix);
    if (is_large)
        write_current_form(couplings);
    Expr *const initial = times_inductance(couplings, initial_of);
    for (int32_t k = 0; k < couplings->members.count; k++) {
        Storage *const storage = &couplings->lowering->storage[couplings->members.at[k]];
        storage->initial = initial[k];
        if (storage->gradient && !has_inverse && error_count() == errors)
            refuse_group(couplings, "has no usable inverse, so its inductors cannot be in .hamiltonian");
    }
    cph_free(initial);
}

void lower_couplings(Lowering *lowering) {
    const int32_t count = lowering->netlist->elements.count;
    if (!lowering->storage)
        return;
    Couplings couplings = {.lowering = lowering,
                           .inductance = NEW(Expr, count),
                           .initial = NEW(Expr, count),
                           .position = cph_filled(count, -1)};
    Names seen = {.exact = true};
    for (int32_t k = 0; k < count; k++)
        if (lowering->netlist->elements.at[k].letter == 'k')
            read_card(&couplings, &seen, k);
    int32_t *const groups = sets_new(count);
    int32_t *const first_pair = cph_filled(count, -1);
    for (int32_t k = 0; k < couplings.pairs.count; k++)
        sets_join(groups, couplings.pairs.at[k].a, couplings.pairs.at[k].b);
    for (int32_t k = couplings.pairs.count - 1; k >= 0; k--) {
        int32_t *const first = &first_pair[sets_find(groups, couplings.pairs.at[k].a)];
        couplings.pairs.at[k].next = *first;
        *first = k;
    }
    Row *const matrix = NEW(Row, LARGEST_INVERSE);
    for (int32_t k = 0; k < count; k++) {
        couplings.first_pair = first_pair[k];
        if (first_pair[k] >= 0)
            lower_group(&couplings, matrix);
    }
    void *const used[] = {
        couplings.inductance, couplings.initial, couplings.position, groups, first_pair, matrix};
    for (int32_t k = 0; k < COUNT_OF(used); k++)
        cph_free(used[k]);
}
