#ifndef DSMOOTH_CONTEXT_DEFINED
#define DSMOOTH_CONTEXT_DEFINED

/* What every function returns. */
enum { DSMOOTH_OK = 0, DSMOOTH_CHECK_FAILED = 1, DSMOOTH_WORKSPACE_TOO_SMALL = 2 };

/* The state of one call. The caller sets the first two fields. Threads may not share one. */
typedef struct dsmooth_context {
    void *workspace;      /* Aligned to 8 bytes at least. It may be null if the capacity is 0. */
    uint64_t capacity;    /* The bytes of the workspace. */
    uint64_t top;         /* The bytes in use while the call runs. */
    uint64_t peak;        /* The most bytes that the call has asked for. */
    const char *position; /* After a failure: "file:line:column". */
    const char *message;  /* After a failure: each {} stands for the next of the numbers. */
    int64_t numbers[4];
} dsmooth_context;

#endif
