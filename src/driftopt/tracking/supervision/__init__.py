"""Whether the rig responds as the filter believes, in two states: `Following` and `Testing`.

                a check fails
    Following ───────────────▶ Testing
              ◀───────────────
               a response shows

Feedback can explain any wrong response as drift, so only a random move of our own is evidence.
"""
