/* measure RUNS COMMAND...   Prints the least wall time of some runs, in seconds, and the peak memory in MB.
 * The command's own output goes to measure.out. */
#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

int main(int argc, char **argv) {
    double least = 1e300;
    for (int64_t runs = argc > 2 ? strtol(argv[1], NULL, 10) : 0; runs > 0; runs--) {
        const int out = open("measure.out", O_WRONLY | O_CREAT | O_TRUNC, 0666);
        const int errors = open("measure.err", O_WRONLY | O_CREAT | O_TRUNC, 0666);
        const double start = now();
        const pid_t child = fork();
        if (child == 0 && dup2(out, STDOUT_FILENO) >= 0 && dup2(errors, STDERR_FILENO) >= 0)
            execvp(argv[2], argv + 2);
        if (child == 0)
            _exit(127);
        int status = 0;
        if (child < 0 || waitpid(child, &status, 0) != child || status != 0)
            return 1;
        const double taken = now() - start;
        least = taken < least ? taken : least;
        close(out);
        close(errors);
    }
    struct rusage usage;
    if (least == 1e300 || getrusage(RUSAGE_CHILDREN, &usage) != 0)
        return 2;
    printf("%.4f %.0f\n", least, (double)usage.ru_maxrss / 1024);
    return 0;
}
