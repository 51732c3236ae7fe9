#include "nodal.h"

#include <math.h>
#include <string.h>

static void swap_rows(Matrix matrix, int32_t a, int32_t b) {
    double kept[MOST_ROWS + 1];
    memcpy(kept, matrix[a], sizeof kept);
    memmove(matrix[a], matrix[b], sizeof kept);
    memcpy(matrix[b], kept, sizeof kept);
}

/* Reduces `matrix`, and does the same to the rows of `other`. Returns the rank. */
static int32_t reduce(Matrix matrix, Matrix other, int32_t size) {
    int32_t rank = 0;
    for (int32_t column = 0; column < size; column++) {
        int32_t pivot = rank;
        for (int32_t row = rank; row < size; row++)
            pivot = fabs(matrix[row][column]) > fabs(matrix[pivot][column]) ? row : pivot;
        if (fabs(matrix[pivot][column]) < 1e-9)
            continue;
        swap_rows(matrix, rank, pivot);
        swap_rows(other, rank, pivot);
        for (int32_t row = 0; row < size; row++) {
            const double factor = row == rank ? 0 : matrix[row][column] / matrix[rank][column];
            for (int32_t k = 0; k <= size; k++) {
                matrix[row][k] -= factor * matrix[rank][k];
                other[row][k] -= factor * other[rank][k];
            }
        }
        rank++;
    }
    return rank;
}

bool solve_dense(Matrix matrix, int32_t size) {
    Matrix unused = {{0}};
    if (reduce(matrix, unused, size) < size)
        return false;
    for (int32_t row = 0; row < size; row++)
        matrix[row][size] /= matrix[row][row];
    return true;
}

int32_t pencil_index(Matrix e, Matrix a, int32_t size, int32_t *dof) {
    *dof = size;
    for (int32_t index = 0; index <= size; index++) {
        const int32_t rank = reduce(e, a, size);
        if (rank == size)
            return index;
        *dof -= size - rank;
        for (int32_t row = rank; row < size; row++) { /* An algebraic row is differentiated. */
            memcpy(e[row], a[row], sizeof e[row]);
            memset(a[row], 0, sizeof a[row]);
        }
    }
    return -1;
}

static double inductance(const Network *network, int32_t j, int32_t k) {
    const bool are_coupled = (j == network->coupled[0] && k == network->coupled[1]) ||
                             (j == network->coupled[1] && k == network->coupled[0]);
    return j == k        ? network->value[j]
           : are_coupled ? network->coupling * sqrt(network->value[j] * network->value[k])
                         : 0;
}

/* The unknowns are the potentials, and then a current for every edge. Row 0 grounds node 0. */
static void stamp(const Network *network, int32_t k, double s, Matrix matrix) {
    const int32_t own = network->nodes + k;
    const int32_t side = network->nodes + network->edges;
    const char kind = network->kind[k];
    const double admittance = kind == 'R'   ? 1 / network->value[k]
                              : kind == 'C' ? s * network->value[k]
                              : kind == 'I' ? 0
                                            : 1;
    matrix[network->from[k]][own] += 1;
    matrix[network->to[k]][own] -= 1;
    matrix[own][network->from[k]] += admittance;
    matrix[own][network->to[k]] -= admittance;
    for (int32_t j = 0; kind == 'L' && j < network->edges; j++)
        matrix[own][network->nodes + j] -= s * inductance(network, k, j);
    if (kind != 'L' && kind != 'V')
        matrix[own][own] = -1;
    matrix[own][side] = kind == 'V' ? network->value[k] : kind == 'I' ? -network->value[k] : 0;
}

bool solve_nodal(const Network *network, double s, Solution *solution) {
    const int32_t size = network->nodes + network->edges;
    Matrix matrix = {{0}};
    for (int32_t k = 0; k < network->edges; k++)
        stamp(network, k, s, matrix);
    memset(matrix[0], 0, sizeof matrix[0]);
    matrix[0][0] = 1;
    if (!solve_dense(matrix, size))
        return false;
    for (int32_t node = 0; node < network->nodes; node++)
        solution->e[node] = matrix[node][size];
    for (int32_t k = 0; k < network->edges; k++) {
        const char kind = network->kind[k];
        const double v = solution->v[k] = matrix[network->from[k]][size] - matrix[network->to[k]][size];
        const double i = solution->i[k] = matrix[network->nodes + k][size];
        solution->x[k] = kind == 'C' ? i / s : kind == 'L' ? v / s : kind == 'V' ? i : v;
    }
    return true;
}

int32_t tree_weight(const Network *network, uint32_t edges) {
    static const char order[] = "VCRLI";
    int32_t part[MOST_NODES] = {0, 1, 2, 3, 4, 5, 6};
    int32_t weight = 0;
    int32_t count = 0;
    for (int32_t k = 0; k < network->edges; k++) {
        const int32_t a = part[network->from[k]];
        const int32_t b = part[network->to[k]];
        if (!(edges >> k & 1))
            continue;
        if (a == b)
            return -1;
        for (int32_t node = 0; node < network->nodes; node++)
            part[node] = part[node] == a ? b : part[node];
        weight += (int32_t)(strchr(order, network->kind[k]) - order);
        count++;
    }
    return count == network->nodes - 1 ? weight : -1;
}

int32_t lightest_tree(const Network *network) {
    int32_t least = INT32_MAX;
    for (uint32_t edges = 0; edges < 1U << network->edges; edges++) {
        const int32_t weight = tree_weight(network, edges);
        least = weight >= 0 && weight < least ? weight : least;
    }
    return least;
}
