// Taylor arithmetic on a graph that is recorded once, as in FADBAD++ (Griewank and Walther, chapter 13).
#ifndef TESTS_SERIES_HPP
#define TESTS_SERIES_HPP

#include "signature.hpp"

#include <array>
#include <cmath>
#include <stdexcept>

namespace daets {

const int most_terms = 28;

struct Node {
    Op op;
    int a, b;
    double k;
    std::array<double, most_terms + 1> terms,
        helper; // helper: the series that a function's recurrence needs.
};

using Graph = std::vector<Node>;

inline Graph *&recording() {
    static Graph *graph = nullptr;
    return graph;
}

inline int record(Op op, int a, int b, double k) {
    if (a < 0 || b < 0)
        throw std::logic_error("a T was read before it was assigned");
    recording()->push_back(Node{op, a, b, k, {}, {}});
    return static_cast<int>(recording()->size()) - 1;
}

struct Series {
    int node = -1;
    Series() = default;
    Series(double value) : node(record(Op::constant, 0, 0, value)) {}
    Series(int) = delete;
    Series(Op op, int a, int b, double k) : node(record(op, a, b, k)) {}
};

inline Series binary(Op op, const Series &a, const Series &b) {
    return {op, a.node, b.node, 0.0};
}
inline Series unary(Op op, const Series &a, double k) {
    return {op, a.node, 0, k};
}

DAETS_OPERATIONS(Series)

// The sum of a[j] b[n - j] for j from `first` to `last`, each weighted by base + slope*j.
inline double convolve(const double *a, const double *b, int n, int first, int last, double base = 1,
                       double slope = 0) {
    double sum = 0;
    for (int j = first; j <= last; j++)
        sum += (base + slope * j) * a[j] * b[n - j];
    return sum;
}

// Term n of y, where y' = a' g, or where g y' = a'.
inline double from_product(const double *a, const double *g, int n) {
    return convolve(a, g, n, 1, n, 0, 1) / n;
}
inline double from_quotient(const double *a, const double *g, const double *y, int n) {
    return (a[n] - convolve(y, g, n, 1, n - 1, 0, 1) / n) / g[0];
}

inline double circular_term(Op op, const double *a, double *y, double *g, int n) {
    if (op == Op::tan) {
        y[n] = n > 0 ? from_product(a, g, n) : std::tan(a[0]);
        g[n] = (n == 0 ? 1 : 0) + convolve(y, y, n, 0, n);
    } else if (op == Op::sin || op == Op::cos) {
        y[n] = n > 0 ? from_product(a, g, n) : op == Op::sin ? std::sin(a[0]) : std::cos(a[0]);
        g[n] = n > 0 ? -from_product(a, y, n) : op == Op::sin ? std::cos(a[0]) : -std::sin(a[0]);
    } else if (op == Op::atan) {
        g[n] = (n == 0 ? 1 : 0) + convolve(a, a, n, 0, n);
        y[n] = n > 0 ? from_quotient(a, g, y, n) : std::atan(a[0]);
    } else {
        g[n] = n > 0 ? -(convolve(a, a, n, 0, n) + convolve(g, g, n, 1, n - 1)) / (2 * g[0])
                     : (op == Op::asin ? 1 : -1) * std::sqrt(1 - a[0] * a[0]);
        y[n] = n > 0 ? from_quotient(a, g, y, n) : op == Op::asin ? std::asin(a[0]) : std::acos(a[0]);
    }
    return y[n];
}

// Time runs in units of `unit`, which keeps the terms within a double's range.
inline double next_term(Node &node, const double *a, const double *b, int n, double unit) {
    double *const y = node.terms.data();
    switch (node.op) {
    case Op::constant: return n == 0 ? node.k : 0;
    case Op::time:
    case Op::variable: return y[n];
    case Op::add: return a[n] + b[n];
    case Op::subtract: return a[n] - b[n];
    case Op::multiply: return convolve(a, b, n, 0, n);
    case Op::divide: return (a[n] - convolve(y, b, n, 0, n - 1)) / b[0];
    case Op::diff: return (n + 1) * a[n + 1] / unit;
    case Op::exp: return n > 0 ? from_product(a, y, n) : std::exp(a[0]);
    case Op::log: return n > 0 ? from_quotient(a, a, y, n) : std::log(a[0]);
    case Op::sqrt: return n > 0 ? (a[n] - convolve(y, y, n, 1, n - 1)) / (2 * y[0]) : std::sqrt(a[0]);
    case Op::pow:
        return n > 0 ? convolve(y, a, n, 0, n - 1, n * node.k, -node.k - 1) / (n * a[0])
                     : std::pow(a[0], node.k);
    default: return circular_term(node.op, a, y, node.helper.data(), n);
    }
}

inline void evaluate(Graph &graph, int first, int last, double unit) {
    for (Node &node : graph)
        for (int n = std::max(first, 0); n <= last; n++)
            node.terms.data()[n] = next_term(node, graph.data()[node.a].terms.data(),
                                             graph.data()[node.b].terms.data(), n, unit);
}

} // namespace daets

#endif
