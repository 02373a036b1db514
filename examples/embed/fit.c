/* Fits a camera to its pictures of known points by Levenberg-Marquardt, with a generated Jacobian and no heap. */
#include "camera.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { PARAMETERS = 5, SIDE = 7, POINTS = SIDE * SIDE, MAX_STEPS = 50 };

typedef struct {
    double cost, gradient[PARAMETERS], curvature[PARAMETERS][PARAMETERS];
} Model;

static double points[POINTS][3], seen[POINTS][2], workspace[1024];
static dsmooth_context context = {.workspace = workspace, .capacity = sizeof workspace};

static void require(int status) {
    if (status == DSMOOTH_OK) return;
    const int64_t *number = context.numbers;
    fprintf(stderr, "%s: error: ", context.position);
    for (const char *at = context.message; *at; at++) {
        if (strncmp(at, "{}", 2) == 0) {
            fprintf(stderr, "%lld", (long long)*number++);
            at++;
        } else {
            fputc(*at, stderr);
        }
    }
    fputc('\n', stderr);
    exit(EXIT_FAILURE);
}

/* The sum of squares at `camera`, and the normal equations there. */
static Model linearise(const double camera[PARAMETERS]) {
    static double residuals[2 * POINTS], jacobian[2 * POINTS * PARAMETERS];
    require(camera_linearise(camera, PARAMETERS, *points, POINTS, 3, *seen, POINTS, 2,
                             residuals, POINTS, 2, jacobian, POINTS, 2, PARAMETERS, &context));
    Model model = {0};
    for (int row = 0; row < 2 * POINTS; row++) {
        const double *slopes = jacobian + row * PARAMETERS;
        model.cost += residuals[row] * residuals[row];
        for (int i = 0; i < PARAMETERS; i++) {
            model.gradient[i] += slopes[i] * residuals[row];
            for (int j = 0; j < PARAMETERS; j++) model.curvature[i][j] += slopes[i] * slopes[j];
        }
    }
    return model;
}

/* Solves the damped equations by Gauss-Jordan elimination. They are positive definite, so need no pivoting. */
static void take_step(Model model, double damping, const double from[PARAMETERS], double to[PARAMETERS]) {
    for (int i = 0; i < PARAMETERS; i++) model.curvature[i][i] *= 1 + damping;
    for (int pivot = 0; pivot < PARAMETERS; pivot++) {
        for (int i = 0; i < PARAMETERS; i++) {
            if (i == pivot) continue;
            const double factor = model.curvature[i][pivot] / model.curvature[pivot][pivot];
            for (int j = 0; j < PARAMETERS; j++) model.curvature[i][j] -= factor * model.curvature[pivot][j];
            model.gradient[i] -= factor * model.gradient[pivot];
        }
    }
    for (int i = 0; i < PARAMETERS; i++) to[i] = from[i] - model.gradient[i] / model.curvature[i][i];
}

int main(void) {
    const double truth[PARAMETERS] = {800, 320, 240, -0.25, 0.08};
    for (int i = 0; i < POINTS; i++) {
        points[i][0] = i % SIDE - SIDE / 2;
        points[i][1] = i / SIDE - SIDE / 2;
        points[i][2] = 6 + i % 3;
    }
    require(camera_pixels(truth, PARAMETERS, *points, POINTS, 3, *seen, POINTS, 2, &context));

    double camera[PARAMETERS] = {500, 300, 200, 0, 0}, trial[PARAMETERS], damping = 1e-2;
    Model model = linearise(camera);
    for (int step = 1; step <= MAX_STEPS && model.cost > 1e-16; step++) {
        take_step(model, damping, camera, trial);
        const Model next = linearise(trial);
        if (next.cost < model.cost) {
            memcpy(camera, trial, sizeof camera);
            model = next;
            damping /= 10;
        } else {
            damping *= 10;
        }
        printf("step %d: error %.1e pixels\n", step, sqrt(model.cost / POINTS));
    }
    printf("focal length %.3f, principal point (%.3f, %.3f), distortion (%.5f, %.5f)\n",
           camera[0], camera[1], camera[2], camera[3], camera[4]);
    return model.cost <= 1e-16 ? EXIT_SUCCESS : EXIT_FAILURE;
}
