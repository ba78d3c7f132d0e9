"""Running a port beside the workspace that MATLAB saved."""
