/* Steps a header through sound input and junk. Every torque must stay within its limit. */
#include <assert.h>
#include <stdlib.h>

#include "policy.h"

static double junk(double sound, int odds)
{
    const double kinds[] = {NAN, INFINITY, -INFINITY, 1e300, -1e29, 1e-310, 0.0, -7.0, 0.3};
    return rand() % odds ? sound : kinds[rand() % 9];
}

int main(void)
{
    radp_state state;
    double values[6][RADP_JOINTS + RADP_OTHERS], torque[RADP_JOINTS];
    int seen[6] = {0};
    srand(1);
    radp_start(&state, 0);
    for (int n = 0; n < 12000; ++n) {
        const int odds = n / 1000 % 3 ? 1 << 30 : 60;
        const double *given[6];
        for (int k = 0; k < 6; ++k) {
            for (int j = 0; j < RADP_JOINTS + RADP_OTHERS; ++j) {
                const double middle = k % 3 ? 0.0 : radp_joints[j % RADP_JOINTS].target;
                values[k][j] = junk(middle + 0.1 * sin(0.003 * n + j), odds);
            }
            given[k] = rand() % odds ? values[k] : 0;
        }
        const radp_input input = {given[0], given[1], given[2], given[3], given[4], given[5]};
        const int status = radp_step(&state, &input, junk(1.0 / RADP_RATE, odds), torque);
        assert(*radp_status_text(status));
        seen[status] = 1;
        for (int j = 0; j < RADP_JOINTS; ++j) {
            assert(fabs(torque[j]) <= radp_joints[j].max_effort);
            assert(isfinite(state.reference_position[j] + state.velocity[j] + state.trim[j]));
        }
        radp_torque(given[0], given[4], given[1], n % 2, torque);
        for (int j = 0; j < RADP_JOINTS; ++j) assert(fabs(torque[j]) <= radp_joints[j].max_effort);
        if (n % 700 == 0) radp_resume(&state);
        if (n % 4100 == 0) radp_start(&state, state.command);
    }
    assert(seen[RADP_OK] && seen[RADP_BAD_INPUT]);
    return 0;
}
