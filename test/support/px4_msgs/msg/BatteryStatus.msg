bool connected
float32 remaining
