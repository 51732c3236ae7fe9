// Sweeps a filter's corner with the bundled solver, and prints how high its output gets.
//   cphc --tunable=corner lowpass.cir -o lowpass.hpp
#include "cph.hpp"
#include "lowpass.hpp"

#include <algorithm>
#include <cstdio>

int main() try {
    cph::Options options;
    options.probes = {"v(out)"};
    Param param;
    for (const double corner : {100.0, 300.0, 1000.0}) {
        param.corner_ = corner;
        const std::vector<double> out = cph::simulate<Circuit>(options, param).values[0];
        std::printf("%g Hz: %.6f V\n", corner, *std::max_element(out.begin(), out.end()));
    }
} catch (const std::exception &failure) {
    std::fprintf(stderr, "%s\n", failure.what());
    return 1;
}
