/* Calls generated C with buffers of exactly the sizes that it asks for, so that a sanitizer sees any overrun. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

/* Cases that ask for more than this are meant to run out. */
#define MEMORY 1e9

dsmooth_context context;
int64_t lengths[256];

bool give_workspace(uint64_t bytes) {
    if (bytes > MEMORY) return false;
    free(context.workspace);
    context.workspace = bytes ? malloc(bytes) : NULL;
    context.capacity = bytes;
    return true;
}

bool results_fit(int count) {
    for (int axis = 0; axis < count; axis++)
        if (lengths[axis] > 1000000) return false;
    return true;
}

void *destination(size_t bytes, int first, int rank) {
    for (int axis = first; axis < first + rank; axis++) bytes *= (size_t)lengths[axis];
    return malloc(bytes);
}

void expect(bool holds, const char *entry, const char *what) {
    if (holds) return;
    fprintf(stderr, "%s: %s\n", entry, what);
    exit(1);
}

#define WITH_ENOUGH(call) while ((status = call) == DSMOOTH_WORKSPACE_TOO_SMALL && give_workspace(context.peak)) {}

#define TRIAL(entry, fails, rank, shapes, workspace, run)                                      \
    do {                                                                                       \
        int status;                                                                            \
        give_workspace(0);                                                                     \
        WITH_ENOUGH(shapes)                                                                    \
        if (status == DSMOOTH_OK) WITH_ENOUGH(workspace)                                       \
        bool ran = status == DSMOOTH_OK && results_fit(rank) && give_workspace(context.peak);  \
        if (ran) status = run;                                                                 \
        expect(!ran || status != DSMOOTH_WORKSPACE_TOO_SMALL, entry, "it reported too little"); \
        expect((ran && status == DSMOOTH_OK) != fails, entry, "the status is wrong");          \
        if (!fails && context.peak > 0 && give_workspace(context.peak - 1))                    \
            expect(run == DSMOOTH_WORKSPACE_TOO_SMALL, entry, "a byte too few went unnoticed"); \
    } while (0)
