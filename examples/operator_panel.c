// Refuse unsafe gains on the device. function_for_firmware.py writes guard.c and guard.h.
//
//     ./operator_panel 0.8 0.3 1

#include <stdio.h>
#include <stdlib.h>

#include "guard.h"

// A self-tuning controller would estimate these as it runs.
static const double GAIN = 1.0, DELAY = 4.0, TIME_CONSTANT = 2.0;

int main(int count, char **words)
{
    double gains[3];
    for (int i = 0; i < 3; i++) {
        char *end = NULL;
        if (count == 4) {
            gains[i] = strtod(words[i + 1], &end);
        }
        if (count != 4 || end == words[i + 1] || *end != '\0') {
            fprintf(stderr, "Give three numbers: kp, ki and kd.\n");
            return 2;
        }
    }
    // The estimate is never perfect, so the loop must also bear 20 % more gain.
    int is_safe = guard_is_stable(gains[0], gains[1], gains[2], GAIN, DELAY, TIME_CONSTANT) &&
                  guard_is_stable(gains[0], gains[1], gains[2], 1.2 * GAIN, DELAY, TIME_CONSTANT);
    puts(is_safe ? "accepted" : "refused");
    return is_safe ? 0 : 1;
}
