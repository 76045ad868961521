"""A recorded run, flown again on a quadrotor's physics and controller, calm or in gusts."""
