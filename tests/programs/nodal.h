/* Small linear circuits, and their analysis by methods that share nothing with the compiler. */
#ifndef TESTS_NODAL_H
#define TESTS_NODAL_H

#include <stdbool.h>
#include <stdint.h>

enum { MOST_NODES = 7, MOST_EDGES = 12, MOST_ROWS = 4 * MOST_EDGES };

typedef struct {
    int32_t nodes, edges;
    char kind[MOST_EDGES]; /* R, L, C, V or I. */
    int32_t from[MOST_EDGES], to[MOST_EDGES];
    double value[MOST_EDGES];
    int32_t coupled[2]; /* Two inductors, or -1. */
    double coupling;
} Network;

/* Each quantity goes as exp(s t); these are the values at time 0. */
typedef struct {
    double e[MOST_NODES], v[MOST_EDGES], i[MOST_EDGES];
    double x[MOST_EDGES]; /* The paper's unknown of each edge. */
} Solution;

typedef double Matrix[MOST_ROWS][MOST_ROWS + 1];

/* Dense Gaussian elimination. The right-hand side is column `size`, and becomes the solution. */
bool solve_dense(Matrix matrix, int32_t size);

/* Modified nodal analysis. False if its matrix is singular. */
bool solve_nodal(const Network *network, double s, Solution *solution);

/* The least sum of class weights over all spanning trees, found by trying each. */
int32_t lightest_tree(const Network *network);
int32_t tree_weight(const Network *network, uint32_t edges); /* -1 if they are no spanning tree. */

/* The index of the pencil A + s E, and its number of finite eigenvalues, by Luenberger's shuffle algorithm.
 */
int32_t pencil_index(Matrix e, Matrix a, int32_t size, int32_t *dof);

#endif
