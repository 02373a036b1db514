/* The programs of programs.fsm, with each derivative worked out by hand. They take what dsmooth's do. */
#include <math.h>
#include <stdint.h>
#include <string.h>

typedef const double *restrict In;
typedef double *restrict Out;

static int64_t argmax(In x, int64_t n) {
    int64_t best = 0;
    double top = x[0];
    for (int64_t i = 1; i < n; i++)
        if (x[i] > top) top = x[best = i];
    return best;
}

static double maximum(In x, int64_t n) {
    double top = x[0];
    for (int64_t i = 1; i < n; i++) top = x[i] > top ? x[i] : top;
    return top;
}

void dot(In a, int64_t n, In b, int64_t b_length, Out result) {
    double sum = 0;
    for (int64_t i = 0; i < n; i++) sum += a[i] * b[i];
    *result = sum;
}

void lse(In x, int64_t n, Out result) {
    double top = maximum(x, n), sum = 0;
    for (int64_t i = 0; i < n; i++) sum += exp(x[i] - top);
    *result = top + log(sum);
}

void dDot(In a, int64_t n, In b, int64_t b_length, Out result) { memcpy(result, b, n * sizeof *b); }

void dMax(In a, int64_t n, Out result) {
    memset(result, 0, n * sizeof *a);
    result[argmax(a, n)] = 1;
}

void dAdd(In a, int64_t n, In b, int64_t b_length, Out result) {
    memset(result, 0, n * n * sizeof *a);
    for (int64_t i = 0; i < n; i++) result[i * n + i] = 1;
}

void dScale(In a, int64_t n, double s, Out result) { memcpy(result, a, n * sizeof *a); }

void dLse(In x, int64_t n, Out result) {
    double top = maximum(x, n), sum = 0;
    for (int64_t i = 0; i < n; i++) sum += result[i] = exp(x[i] - top);
    double share = 1 / sum;
    for (int64_t i = 0; i < n; i++) result[i] *= share;
}

/* W^T (1 / WH - A / (WH)^2), a row of WH at a time. */
void dNnmf(In a, int64_t m, int64_t n, In w, int64_t w_rows, int64_t rank, In h, int64_t h_rows,
           int64_t h_columns, Out result) {
    double row[n];
    memset(result, 0, rank * n * sizeof *a);
    for (int64_t i = 0; i < m; i++) {
        for (int64_t j = 0; j < n; j++) row[j] = w[i * rank] * h[j];
        for (int64_t k = 1; k < rank; k++)
            for (int64_t j = 0; j < n; j++) row[j] += w[i * rank + k] * h[k * n + j];
        for (int64_t j = 0; j < n; j++) {
            double inverse = 1 / row[j];
            row[j] = inverse * (1 - a[i * n + j] * inverse);
        }
        for (int64_t k = 0; k < rank; k++)
            for (int64_t j = 0; j < n; j++) result[k * n + j] += w[i * rank + k] * row[j];
    }
}

/* I + first K + second K^2, where K is the cross product with the unit vector `axis`. */
static void cross_polynomial(In axis, double first, double second, double result[3][3]) {
    const double cross[3][3] = {{0, -axis[2], axis[1]}, {axis[2], 0, -axis[0]}, {-axis[1], axis[0], 0}};
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            result[i][j] = (i == j) * (1 - second) + first * cross[i][j] + second * axis[i] * axis[j];
}

static double column_dot(In v, double matrix[3][3], int j) {
    return v[0] * matrix[0][j] + v[1] * matrix[1][j] + v[2] * matrix[2][j];
}

/* A change dr of the rotation vector turns the point seen by the angle (left dr). */
void dProject(In p, int64_t n, Out result) {
    const double angle = sqrt(p[0] * p[0] + p[1] * p[1] + p[2] * p[2]), focal = p[6], k1 = p[9], k2 = p[10];
    const double axis[3] = {p[0] / angle, p[1] / angle, p[2] / angle}, sine = sin(angle), cosine = cos(angle);
    double rotation[3][3], left[3][3];
    cross_polynomial(axis, sine, 1 - cosine, rotation);
    cross_polynomial(axis, (1 - cosine) / angle, 1 - sine / angle, left);
    for (int64_t point = 0; point < (n - 11) / 3; point++) {
        double seen[3] = {0};
        for (int i = 0; i < 3; i++)
            for (int j = 0; j < 3; j++) seen[i] += rotation[i][j] * (p[11 + 3 * point + j] - p[3 + j]);
        const double near = 1 / seen[2], flat[2] = {seen[0] * near, seen[1] * near};
        const double r2 = flat[0] * flat[0] + flat[1] * flat[1], distortion = 1 + r2 * (k1 + k2 * r2);
        for (int i = 0; i < 2; i++) {
            double *row = result + (2 * point + i) * n, by_seen[3];
            memset(row, 0, n * sizeof *row);
            for (int j = 0; j < 2; j++)
                by_seen[j] = near * focal * ((i == j) * distortion + 2 * (k1 + 2 * k2 * r2) * flat[i] * flat[j]);
            by_seen[2] = -(by_seen[0] * flat[0] + by_seen[1] * flat[1]);
            const double by_turn[3] = {seen[1] * by_seen[2] - seen[2] * by_seen[1],
                                       seen[2] * by_seen[0] - seen[0] * by_seen[2],
                                       seen[0] * by_seen[1] - seen[1] * by_seen[0]};
            for (int j = 0; j < 3; j++) {
                row[j] = column_dot(by_turn, left, j);
                row[11 + 3 * point + j] = column_dot(by_seen, rotation, j);
                row[3 + j] = -row[11 + 3 * point + j];
            }
            row[6] = flat[i] * distortion;
            row[7 + i] = 1;
            row[9] = flat[i] * focal * r2;
            row[10] = row[9] * r2;
        }
    }
}
