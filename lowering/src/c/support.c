static inline int dsmooth_fail(dsmooth_context *context, const char *position, const char *message,
                               int64_t a, int64_t b, int64_t c, int64_t d) {
    context->position = position;
    context->message = message;
    context->numbers[0] = a;
    context->numbers[1] = b;
    context->numbers[2] = c;
    context->numbers[3] = d;
    return DSMOOTH_CHECK_FAILED;
}

/* Only for code that dsmooth runs itself, whose context goes on after the ABI's. */
static inline bool dsmooth_must_stop(dsmooth_context *context) {
    const struct extended {
        dsmooth_context context;
        void *spread, *team;
        const volatile bool *due;
        int (*poll)(dsmooth_context *);
    } *runtime = (const void *)context;
    return __builtin_expect(*runtime->due, 0) && runtime->poll(context) != DSMOOTH_OK;
}

static inline int dsmooth_too_small(dsmooth_context *context, const char *position) {
    dsmooth_fail(context, position, "the workspace has too little memory", 0, 0, 0, 0);
    return DSMOOTH_WORKSPACE_TOO_SMALL;
}

/* A size in bytes times a length, or 2^60 if either is too large for any memory. */
static inline uint64_t dsmooth_times(uint64_t bytes, int64_t length) {
    const uint64_t huge = UINT64_C(1) << 60;
    if (bytes == 0 || length <= 0) return 0;
    if (bytes < (1u << 30) && length < (1 << 30)) return bytes * (uint64_t)length;
    return length > INT64_C(1) << 44 || bytes > huge / (uint64_t)length ? huge : bytes * (uint64_t)length;
}

/* Moves the top up by a whole number of 32-byte vectors, and says whether it is still below 2^60. */
static inline bool dsmooth_reserve(dsmooth_context *context, uint64_t bytes) {
    context->top += (bytes + 31) / 32 * 32;
    if (context->top > context->peak) context->peak = context->top;
    return context->top < UINT64_C(1) << 60;
}

/* Null if the workspace is too small. An empty buffer is never touched, and needs none. */
static inline void *dsmooth_allocate(dsmooth_context *context, uint64_t bytes) {
    const uint64_t start = context->top;
    if (bytes == 0) return context;
    if (!dsmooth_reserve(context, bytes) || context->top > context->capacity) return NULL;
    return (char *)context->workspace + start;
}

static inline void dsmooth_copy(void *to, const void *from, int64_t count, size_t size) {
    if (to != from && count > 0) memmove(to, from, (size_t)count * size);
}

/* 0 <= index < length, for a length that is not negative. */
static inline bool dsmooth_below(int64_t index, int64_t length) { return (uint64_t)index < (uint64_t)length; }

static inline int64_t dsmooth_add(int64_t a, int64_t b) { return (int64_t)((uint64_t)a + (uint64_t)b); }

static inline int64_t dsmooth_sub(int64_t a, int64_t b) { return (int64_t)((uint64_t)a - (uint64_t)b); }

static inline int64_t dsmooth_mul(int64_t a, int64_t b) { return (int64_t)((uint64_t)a * (uint64_t)b); }

static inline int64_t dsmooth_shift_left(int64_t a, int64_t count) { return (int64_t)((uint64_t)a << count); }

/* C leaves it to the compiler how a negative number is shifted. */
static inline int64_t dsmooth_shift_right(int64_t a, int64_t count) { return a < 0 ? ~(~a >> count) : a >> count; }

static inline int64_t dsmooth_abs(int64_t a) { return a < 0 ? dsmooth_sub(0, a) : a; }

static inline int64_t dsmooth_max(int64_t a, int64_t b) { return a > b ? a : b; }

static inline int64_t dsmooth_min(int64_t a, int64_t b) { return a < b ? a : b; }

/* Unlike fmax, it gives NaN if either is. */
static inline double dsmooth_fmax(double a, double b) { return a > b || isnan(a) || (a == b && !signbit(a)) ? a : b; }

/* Unlike fmin, it gives NaN if either is. */
static inline double dsmooth_fmin(double a, double b) { return a < b || isnan(a) || (a == b && signbit(a)) ? a : b; }

/* Saturates, and makes zero of a NaN, where a cast would be undefined. */
static inline int64_t dsmooth_truncate(double x) {
    return isnan(x) ? 0 : x >= 0x1p63 ? INT64_MAX : x <= -0x1p63 ? INT64_MIN : (int64_t)x;
}

/* C99's lgamma may write a global, so the reentrant one is taken where it is known to exist. */
static inline double dsmooth_lgamma(double x) {
#if defined(__linux__) || defined(__APPLE__) || defined(__FreeBSD__)
    extern double lgamma_r(double, int *);
    int sign;
    return lgamma_r(x, &sign);
#else
    return lgamma(x);
#endif
}
