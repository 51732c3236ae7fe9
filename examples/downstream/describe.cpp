// Uses the generated header, which needs nothing but the standard library.
#include "supply.hpp"

#include <cstdio>

int main() {
    for (int k = 0; k < Circuit::unknowns; k++)
        std::printf("x[%d] = %s\n", k, Circuit::unknown_name(k).c_str());
}
